import pytest

from tests.publishers.samples import SMARD_AFRR, SMARD_FORECAST, workbook

QUARTER_HOUR_OF_DEMAND = 225
GERMAN_AFRR = """\
Datum von;Datum bis;Abgerufene Menge (+) [MWh] Originalauflösungen;\
Abgerufene Menge (-) [MWh] Originalauflösungen;Vorgehaltene Menge (+) [MW] Originalauflösungen;\
Vorgehaltene Menge (-) [MW] Originalauflösungen
14.01.2025 03:30;14.01.2025 03:45;10;4;1.300;1.200
14.01.2025 03:45;14.01.2025 04:00;0;25;1.300;1.200
14.01.2025 04:00;14.01.2025 04:15;-;3;1.350;-
14.01.2025 04:15;14.01.2025 04:30;1.001;1;1.350;-
"""
ENGLISH_FORECAST = """\
Start date;End date;Total [MWh] Original resolutions;Wind offshore [MWh] Calculated resolutions;\
Wind onshore [MWh] Calculated resolutions;Photovoltaics [MWh] Calculated resolutions
Mar 30, 2025 12:00 AM;Mar 30, 2025 1:00 AM;41,000.00;2,100.50;10,000.00;0.00
Mar 30, 2025 1:00 AM;Mar 29, 2025 2:00 AM;42,000.00;-;11,000.00;0.00
Mar 30, 2025 3:00 AM;Mar 30, 2025 4:00 AM;43,000.00;2,300.00;12,000.00;7.00
"""


@pytest.mark.parametrize("text", [SMARD_AFRR, GERMAN_AFRR], ids=["english", "german"])
def test_activated_energy_becomes_signed_mw_and_procured_mw_dimensioning(importer, text):
    importer.add(text)
    assert importer.series("demand", QUARTER_HOUR_OF_DEMAND) == (
        "2025-01-14 02:30",
        {"DE": [24, -100, None, 4000]},
    )
    assert importer.rows("dimensioning", "day", "block", "product", "area", "mw") == [
        ("2025-01-14", 1, "NEG", "DE", 1200),
        ("2025-01-14", 1, "POS", "DE", 1300),
        ("2025-01-14", 2, "POS", "DE", 1350),
    ]
    assert "after imbalance netting" in importer.warnings
    assert "hides peaks" in importer.warnings


def test_hourly_energy_is_not_multiplied_by_four_and_the_autumn_hour_comes_twice(importer):
    rows = [f"Oct 26, 2025;{hour}:00 AM;{mwh};0;900;800" for hour, mwh in ((1, 5), (2, 6), (2, 7), (3, 8))]
    importer.add("\n".join([SMARD_AFRR.splitlines()[0], *rows]))
    assert importer.series("demand", 900) == ("2025-10-25 23:00", {"DE": [5, 6, 7, 8]})
    assert importer.rows("dimensioning", "block", "mw") == [(1, 800), (1, 900)]


def test_a_block_whose_procured_volume_changes_gets_its_median(importer):
    rows = [f"Jan 14, 2025;0:{15 * n:02};1;0;{mw};-" for n, mw in enumerate((950, 400, 900, 910))]
    importer.add("\n".join([SMARD_AFRR.splitlines()[0], *rows]))
    assert importer.rows("dimensioning", "mw") == [(900,)]
    assert "changes: 1." in importer.warnings


def test_another_region_is_named_once_for_both_tables(importer):
    importer.add(SMARD_AFRR, columns={"DE": "AT"})
    assert list(importer.series("demand")[1]) == ["AT"]
    assert set(importer.rows("dimensioning", "area")) == {("AT",)}


def test_mfrr_under_the_same_header_is_refused_by_its_name(importer):
    importer.refuses(SMARD_AFRR, "named as mFRR", name="Manual_Frequency_Restoration_Reserve_2025.csv")


def test_one_direction_alone_is_no_demand(importer):
    importer.refuses(SMARD_AFRR.replace("Volume activated (-)", "Other"), "one direction only")


@pytest.mark.parametrize("text", [SMARD_FORECAST, ENGLISH_FORECAST], ids=["german", "english"])
def test_forecast_goes_by_its_start_and_total_wind_needs_both_parts(importer, text):
    importer.add(text)
    assert importer.series("features", 4) == (
        "2025-03-29 23:00",
        {
            "generation_de_mw": [41_000, 42_000, 43_000],
            "wind_offshore_de_mw": [2100.5, None, 2300],
            "wind_onshore_de_mw": [10_000, 11_000, 12_000],
            "pv_de_mw": [0, 0, 7],
            "wind_de_mw": [12_100.5, None, 14_300],
        },
    )


def test_an_hourly_total_among_quarter_hours_is_that_hours_energy(importer):
    rows = [f"14.01.2025;00:{15 * n:02};{total};1.00{n}" for n, total in enumerate(("50.000", "-", "-", "-"))]
    importer.add("\n".join(["Datum;Uhrzeit;Gesamt[MWh];Photovoltaik[MWh]", *rows]))
    assert importer.series("features")[1] == {
        "generation_de_mw": [50_000] * 4,
        "pv_de_mw": [4000, 4004, 4008, 4012],
    }


def test_load_forecast_of_two_hours(importer):
    importer.add(
        "Date;Start;End;Total (grid load) [MWh] Calculated resolutions;Residual load [MWh]\n"
        "Jan 14, 2025;12:00 AM;1:00 AM;50,000;1\nJan 14, 2025;1:00 AM;2:00 AM;51,000;2"
    )
    assert importer.series("features")[1] == {"load_de_mw": [50_000] * 4 + [51_000] * 4}


def test_day_ahead_prices_are_not_divided_by_their_step(importer):
    importer.add(
        "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;"
        "∅ Anrainer DE/LU [€/MWh] Originalauflösungen;Österreich [€/MWh] Originalauflösungen\n"
        "14.01.2025 00:00;14.01.2025 00:15;-1,50;7;90,00\n14.01.2025 00:15;14.01.2025 00:30;2,50;7;91,00"
    )
    assert importer.series("prices")[1] == {"DE": [-1.5, 2.5], "AT": [90, 91]}


def test_actuals_and_intraday_forecasts_never_become_features(importer):
    importer.refuses(SMARD_FORECAST.replace("Gesamt", "Biomasse"), "actual generation")
    importer.refuses(SMARD_FORECAST, "actual generation", name="Realisierte_Erzeugung.csv")
    importer.refuses(SMARD_FORECAST, "intraday", name="Prognostizierte_Erzeugung_Intraday_2025.csv")


def test_energy_is_not_divided_by_a_guessed_step(importer):
    header = "Datum von;Datum bis;Photovoltaik [MWh]\n"
    importer.refuses(f"{header}01.01.2025;01.02.2025;1\n01.02.2025;01.03.2025;2", "--step")
    importer.refuses(f"{header}14.01.2025 00:00;14.01.2025 01:00;8", "--step")
    importer.add(f"{header}14.01.2025 00:00;14.01.2025 01:00;8", step="1h")
    assert importer.series("features")[1] == {"pv_de_mw": [8] * 4}


def test_an_english_file_resaved_with_german_dates_does_not_keep_its_decimal_habit(importer):
    header = "Date;Time of day;Volume activated (+)[MWh];Volume activated (-)[MWh]"
    importer.refuses(f"{header}\n14.09.2021;00:00;61;1\n14.09.2021;00:15;1.061;1", "could be 1.061 or 1061")


def test_two_hours_around_the_skipped_one_show_their_step(importer):
    header = "Datum von;Datum bis;Photovoltaik [MWh] Berechnete Auflösungen"
    importer.add(f"{header}\n30.03.2025 01:00;30.03.2025 02:00;1,00\n30.03.2025 03:00;30.03.2025 04:00;2,00")
    assert importer.series("features") == ("2025-03-30 00:00", {"pv_de_mw": [1] * 4 + [2] * 4})


def titled(text, category, region="DE"):
    titles = [f"Datenkategorie: {category}"], [f"Region: {region}"], ["Stand: 15.01.2025"], []
    return workbook(*titles, *(line.split(";") for line in text.lstrip("\ufeff").splitlines()))


@pytest.mark.parametrize(
    ("region", "area"),
    [
        ("AT", "AT"),
        ("Österreich", "AT"),
        ("Regelzone (DE): TenneT", "TENNET"),
        ("DE/LU (ab 01.10.2018)", "DE"),
    ],
)
def test_the_title_names_the_region(importer, region, area):
    importer.add(titled(GERMAN_AFRR, "Sekundärregelreserve", region))
    assert importer.series("demand", QUARTER_HOUR_OF_DEMAND)[1] == {area: [24, -100, None, 4000]}
    assert set(importer.rows("dimensioning", "area")) == {(area,)}
    importer.add(titled(SMARD_FORECAST, "Prognostizierte Erzeugung Day-Ahead", region))
    assert importer.series("features", 4)[1][f"pv_{area.lower()}_mw"] == [0, 0, 7]


@pytest.mark.parametrize(
    ("name", "area"), [("AT_aFRR.csv", "AT"), ("afrr_50hertz.csv", "50HERTZ"), ("afrr at noon.csv", "DE")]
)
def test_without_a_title_the_name_does(importer, name, area):
    importer.add(SMARD_AFRR, name)
    assert list(importer.series("demand")[1]) == [area]


@pytest.mark.parametrize("region", ["Tirol", "AT"])
def test_the_user_can_name_any_region(importer, region):
    importer.refuses(titled(GERMAN_AFRR, "aFRR", "Tirol"), '"Tirol" is not known.*--column DE=NAME')
    importer.add(titled(GERMAN_AFRR, "aFRR", region), columns={"DE": "AT"})
    assert importer.series("demand", QUARTER_HOUR_OF_DEMAND)[1] == {"AT": [24, -100, None, 4000]}


@pytest.mark.parametrize(
    ("text", "category"),
    [
        (GERMAN_AFRR, "Minutenreserve"),
        (GERMAN_AFRR, "Primärregelreserve"),
        (GERMAN_AFRR, "Ausgleichsenergie"),
        (SMARD_FORECAST, "Realisierte Erzeugung"),
        (SMARD_FORECAST, "Prognostizierte Erzeugung Intraday"),
    ],
    ids=lambda text: text[:24],
)
def test_another_category_in_the_title_is_refused(importer, text, category):
    importer.refuses(titled(text, category), f'the category "{category}"')


@pytest.mark.parametrize("between", [[], [[None, None, *["Originalauflösungen"] * 4]]])
def test_titles_right_above_the_header(importer, between):
    rows = (line.split(";") for line in GERMAN_AFRR.splitlines())
    importer.add(workbook(["Data category: aFRR"], ["Region:", "AT"], *between, *rows))
    assert list(importer.series("demand")[1]) == ["AT"]


def test_what_follows_the_unit_is_not_passed_over(importer):
    text = SMARD_FORECAST.replace("Originalauflösungen", "Realisiert")
    importer.refuses(text, "Realisiert.*says more after its unit")


def test_quarter_hours_an_hour_apart_are_not_taken_for_hours(importer):
    rows = (f"14.01.2025 0{hour}:00;14.01.2025 0{hour}:15;{hour + 1}" for hour in range(2))
    text = "\n".join(["Datum von;Datum bis;Photovoltaik [MWh]", *rows])
    importer.refuses(text, "--step 15min")
    importer.add(text, step="15min")
    assert importer.series("features")[1] == {"pv_de_mw": [4, None, None, None, 8]}
