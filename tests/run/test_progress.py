from gpumotif.run.progress import Forecast


def warnings_of(batches, caplog):
    forecast = Forecast()
    for seconds, units in batches:
        forecast.add(seconds, units, units_left=10**7, workers=2)
    return [record.message for record in caplog.records]


def test_compiling_is_not_taken_for_the_pace(caplog):
    growing = [(0.005, 8**step) for step in range(6)]
    assert warnings_of([(20, 1), growing[0], (20, 1), *growing, *[(0.2, 10**5)] * 30], caplog) == []


def test_a_search_of_days_is_announced_once(caplog):
    (warning,) = warnings_of([(4, 100)] * 5, caplog)
    assert "days" in warning
