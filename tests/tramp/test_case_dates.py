import pytest

from tests.tramp.small_case import CARGO, read, refused


def table(*windows):
    rows = (f'C{n},Santos,Qingdao,"{a}","{b}",900000' for n, (a, b) in enumerate(windows))
    return "\n".join([CARGO, *rows])


def days(*windows, settings=""):
    instance, warnings = read(settings, contracts=table(*windows))
    return [(c.earliest_day, c.latest_day) for c in instance.contract_cargoes], warnings


@pytest.mark.parametrize(
    ("text", "day"),
    [
        *((text, 13) for text in ("2027-03-14", "2027/3/14", "20270314", "46460", "2027年3月14日")),
        *((text, 13) for text in ("14.03.2027", "14/3/27", "3/14/2027", "14-Mar-27", "14MAR2027")),
        *((text, 13) for text in ("Sunday, March 14th, 2027", "14. März 2027", "14 mars 2027")),
        *((text, 13.75) for text in ("2027-03-14 18:00", "2027-03-14T18:00:00Z", "46460.75")),
        *((text, 13.75) for text in ("3/14/2027 6:00 PM", "2027-03-14T20:00+02:00")),
    ],
)
def test_spellings(text, day):
    assert days((text, 80)) == ([(day, 80)], "")


@pytest.mark.parametrize("text", ["31.02.2027", "2027-13-01", "March", "Mar 2027", "14 Foo 2027"])
def test_what_is_no_date_is_refused(text):
    assert "row 2, column earliest_day" in refused(contracts=table((text, 80)))


def test_the_column_settles_the_order_of_day_and_month():
    assert days(("04/03/2027", 80), ("14/03/2027", 80))[0][0] == (3, 80)
    assert days(("04/03/2027", 80), ("03/14/2027", 80))[0][0] == (33, 80)
    assert days(("04/03/2027", "14/03/2027"))[0] == [(3, 13)]
    mixed = table(("14/03/2027", 80), ("03/14/2027", 80))
    assert "row 3" in refused(contracts=mixed)


def test_an_open_order_is_asked_for():
    window = ("04/03/2027", "05/03/2027")
    message = refused(contracts=table(window))
    assert "4 March or 3 April" in message and "date_order" in message
    assert days(window, settings='files.date_order = "month-day"')[0] == [(33, 63)]
    assert "date_order" in refused(start='"01/03/2027"')


def test_a_year_left_out_or_far_off_is_told():
    found, warnings = days(("25 Feb", "14 Mar"))
    assert found == [(-4, 13)] and "2027-02-25" in warnings
    assert "more than a year before" in days(("27-03-14", 80))[1]


def test_fractions_of_days_are_no_dates():
    assert days((1.5, 3.25), (10.1, 12.75))[1] == ""


def test_dates_in_the_settings():
    season = 'route_seasons = [{route = "Cape", opens_day = 2027-03-11, closes_day = "30.04.2027"}]'
    instance, _ = read(season, start='"1 March 2027"', horizon="2027-05-30")
    assert instance == read(seasons="Route,From,To\nCape,10,60\n")[0]
    assert "route_seasons[0].closes_day" in refused(season.replace("30.04", "31.04"))


def test_a_season_without_a_year_comes_back():
    instance, _ = read(seasons="route,opens,closes\nCape,15 Nov,31 Mar\n")
    assert [(s.opens_day, s.closes_day) for s in instance.route_seasons] == [(-106, 30), (259, 396)]
