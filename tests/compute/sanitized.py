"""Runs every kernel in the emulator. `test_gpu` starts this under ASan and UBSan."""

from tests import emulator, samples

driver = emulator.install()


def main():
    import gpumotif
    from gpumotif.compute import catalogue
    from gpumotif.run.devices import open_gpu

    for case in catalogue.checks().values():
        case(open_gpu(0), 1)
    long_motif = "GATTACAG" * 8
    for engine in ("bitmap", "tuple"):
        texts = samples.planted(0, long_motif, 1, 10, 66)
        result = gpumotif.exact(
            texts, length=64, mismatches=1, quorum=9, engine=engine, device="cuda"
        )
        assert long_motif in [motif.pattern for motif in result.motifs]
    assert driver.launches > len(catalogue.checks())


main()
