"""What the searches of `tuples`, `trees` and `centres` share.

`rows.cuh` is the twin of `rows.py`, and `stack.cuh` of `stack.py` and `neighbours.py`.
`work_queue.py` launches all three.
"""

STACK_DEPTH = 8  # the tuple engine's most l-mers at a time: their budgets fill 64 bits
ROWS_WORTH_KEEPING = 12  # under a pair, it looks for sites in no more than these lightest rows
ROW_BITS = 24  # rows sort as `weight << 24 | row`; the order decides what a stripe holds
MOST_SLACK = 15  # a window weighs 2 ** slack, up to this
