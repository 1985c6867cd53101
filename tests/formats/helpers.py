from gpumotif.formats.intervals import cut_out, wanted_intervals


def read_intervals(files, genome, width, alphabet, mask_lowercase, matching_seed=None):
    wanted = [wanted_intervals(path, note, width, None, None) for path, note in files]
    return [it.sequences for it in cut_out(wanted, genome, alphabet, mask_lowercase, matching_seed)]
