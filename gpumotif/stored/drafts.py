"""Hidden files that take their real names only when they are whole."""

import contextlib
import hashlib
from collections.abc import Generator, Iterable, Iterator, Mapping
from pathlib import Path

from gpumotif.formats.results.columns import Chunk
from gpumotif.model.threads import in_turns

Content = Iterable[Chunk]


class Draft:
    def __init__(self, target: Path) -> None:
        self.path = target.with_name(f".gpumotif.{target.name}.partial")
        self.checksum = hashlib.sha256()

    def writing(self, content: Content) -> Generator[None, None, None]:
        """Write a chunk at each step."""
        self.path.unlink(missing_ok=True)  # left by a run that was killed
        with self.path.open("xb") as file:
            for chunk in content:
                data = chunk.encode(errors="replace") if isinstance(chunk, str) else chunk
                self.checksum.update(data)
                file.write(data)
                yield


@contextlib.contextmanager
def drafts_of(folder: Path, files: Mapping[str, Content]) -> Iterator[dict[str, Draft]]:
    """Write them all, on every thread. Each is removed unless the caller has renamed it."""
    drafts = {name: Draft(folder / name) for name in files}
    with contextlib.ExitStack() as cleanup:
        writers = []
        for name, draft in drafts.items():
            cleanup.callback(draft.path.unlink, missing_ok=True)
            writers.append(cleanup.enter_context(contextlib.closing(draft.writing(files[name]))))
        in_turns(writers)
        yield drafts
