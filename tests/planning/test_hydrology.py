"""Gauging, Penman, Mock and Weibull ranking against published figures and the conservation of water."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from inptools import InputError, planning
from inptools.planning.runoff import extraterrestrial_radiation
from tests.support import shared

BASIN = planning.Catchment(area=2, exposed_surface=0.3, infiltration=0.5, recession=0.7, soil_capacity=150)


def penman(temperature=25, humidity=0.8, sunshine=0.5, **more):
    return planning.modified_penman(temperature, humidity, 2, sunshine, **{"latitude": 0, "month": 1} | more)


def random_record(rng, years=3, halves=False):
    periods = [(2019 + y, m, h) for y in range(years) for m in range(1, 13) for h in ((1, 2) if halves else (1,))]
    record = pd.DataFrame(periods, columns=["year", "month", "half"])
    size = len(record)
    record["rain"] = rng.uniform(0, 500, size) * (rng.random(size) < rng.random())
    record["rain_days"] = rng.integers(0, 14 if halves else 29, size)
    record["pet"] = rng.uniform(0, 8, size)
    return record if halves else record.drop(columns="half")


def test_gaugings_follow_from_their_physics():
    notch = 8 / 15 * 0.593 * math.sqrt(2 * 9.81) * 0.2**2.5
    assert planning.thomson_flow(0.2) == pytest.approx(1000 * notch, rel=1e-3)
    # A trapezium of 1 m at the bed and 2 m at the surface, 0.5 m deep, at 0.5 m/s.
    assert planning.float_flow(5, 10, 1, 0.5, side_slope=1, coefficient=1) == pytest.approx(375)


def test_penman_gives_the_hidrokit_manuals_months():
    for row in pd.read_csv(shared("cases/hydrology/penman.csv")).itertuples():
        weather = (row.T_C, row.RH_pct / 100, row.u_ms, row.sun_pct / 100)
        site = {"latitude": -7.5, "month": int(row.month), "correction": row.c, "sunny": 0.54}
        found = planning.modified_penman(*weather, **site, radiation=row.Ra)
        assert (found.shortwave, found.wind_function) == pytest.approx((row.Rs, row.f_u), rel=1e-6)
        assert (found.weight, found.black_body) == pytest.approx((row.W, row.f_t), rel=0.01)
        assert found.evapotranspiration == pytest.approx(row.ETo_published, rel=0.01)
        # Its ea at 25.7 and 25.9 °C is 0.5 mbar below the line through its own other months.
        slip = 0.5 if row.T_C in (25.7, 25.9) else 0
        assert found.saturated_pressure == pytest.approx(row.ea_mbar + slip, rel=0.001)
        by_latitude = planning.modified_penman(*weather, **site)
        assert by_latitude.evapotranspiration == pytest.approx(row.ETo_published, rel=0.015)


def test_closed_forms_give_the_sound_cells_of_the_fao_tables():
    for temperature, ea in {0: 6.1, 5: 8.7, 10: 12.3, 15: 17.0, 20: 23.4, 25: 31.7, 30: 42.4, 39: 69.9}.items():
        assert penman(temperature).saturated_pressure == pytest.approx(ea, abs=0.06)
    for temperature, f in {0: 11.0, 6: 12.0, 12: 13.1, 18: 14.2, 24: 15.4, 26: 15.9, 30: 16.7}.items():
        assert penman(temperature).black_body == pytest.approx(f, rel=0.01)
    weights = {0: (0.43, 0.55, 0.69, 0.78, 0.85), 1000: (0.46, 0.58, 0.71, 0.80, 0.87)}
    weights[2000] = (0.49, 0.61, 0.73, 0.82, 0.88)
    for elevation, row in weights.items():
        found = [penman(temperature, elevation=elevation).weight for temperature in (2, 10, 20, 30, 40)]
        assert found == pytest.approx(row, abs=0.01)
    for ed, f_ed in {6: 0.23, 8: 0.22, 14: 0.18, 22: 0.13, 24: 0.12, 32: 0.09, 38: 0.07}.items():
        for sunshine, f_sun in {0: 0.1, 0.5: 0.55, 1: 1}.items():
            found = penman(30, ed / 42.43, sunshine)
            assert found.longwave / found.black_body / f_sun == pytest.approx(f_ed, abs=0.005)
    radiation = {
        0: (15.0, 15.5, 15.7, 15.3, 14.4, 13.9, 14.1, 14.8, 15.4, 15.4, 15.1, 14.8),
        -8: (16.1, 16.1, 15.5, 14.4, 13.1, 12.4, 12.7, 13.7, 14.9, 15.8, 16.0, 16.0),
        -14: (16.7, 16.4, 15.3, 13.7, 12.1, 11.2, 11.6, 12.9, 14.5, 15.8, 16.5, 16.6),
    }
    for latitude, row in radiation.items():
        assert [extraterrestrial_radiation(latitude, m) for m in range(1, 13)] == pytest.approx(row, rel=0.025)


def test_radiation_over_the_globe_is_a_quarter_of_the_solar_constant():
    latitudes = np.arange(-89, 90, 2)
    yearly = [np.mean([extraterrestrial_radiation(at, m) for m in range(1, 13)]) for at in latitudes]
    watts = np.average(yearly, weights=np.cos(np.radians(latitudes))) * 2.45e6 / 86400
    assert watts == pytest.approx(1367 / 4, rel=0.002)
    assert extraterrestrial_radiation(80, 12) == 0 < extraterrestrial_radiation(50, 12)
    assert penman(-20, 1, latitude=80, month=12).evapotranspiration == 0


def test_mock_matches_the_hidrokit_manual_until_its_variant_makes_water():
    case = pd.read_csv(shared("cases/hydrology/mock.csv"))
    dates = pd.to_datetime(case["month"]).dt
    record = pd.DataFrame(
        {"year": dates.year, "month": dates.month, "rain": case.PRECIP, "rain_days": case.NRAIN, "pet": case.PET}
    )
    basin = planning.Catchment(291.83, 0.4, 0.7, 0.6, 200, storm_factor=0.2)
    ratio = planning.mock_runoff(record, basin, soil=200, groundwater=215.8)["flow"] / 1000 / case.FLOW_published_m3s
    assert list(ratio[:11]) == pytest.approx([1] * 11, rel=1e-6)
    assert ratio[11] < 0.9 and ratio.max() < 1 + 1e-6


def test_mock_gives_a_published_wet_half_year():
    record = pd.DataFrame({"year": 2001, "month": range(1, 6), "rain_days": [16, 16, 17, 14, 14]})
    record["rain"] = [411.74, 381.61, 323.18, 268.39, 236.04]
    record["pet"] = np.array([99.1, 102.5, 109.2, 116.9, 111.0]) / [31, 28, 31, 30, 31]
    table = planning.mock_runoff(record, planning.Catchment(1, 0.2627, 0.393, 0.607, 200), soil=200, groundwater=190.16)
    assert list(table["runoff"]) == pytest.approx([290.16, 277.56, 233.32, 186.51, 157.32], abs=0.5)


@pytest.mark.parametrize("seed", range(30))
def test_mocks_balance_closes(seed):
    rng = np.random.default_rng(seed)
    record = random_record(rng, halves=seed % 2)
    basin = planning.Catchment(rng.uniform(0.1, 500), *rng.uniform(0, 0.99, 3), rng.uniform(0, 250), rng.random())
    soil, groundwater = rng.uniform(0, basin.soil_capacity), rng.uniform(0, 300)
    table = planning.mock_runoff(record.sample(frac=1, random_state=seed), basin, soil=soil, groundwater=groundwater)
    left_as_flow = table["flow"] * table["days"] * 86400 / (basin.area * 1e6)
    held = soil + groundwater + (record["rain"] - table["actual_et"] - left_as_flow).cumsum()
    assert list(table["soil"] + table["groundwater"]) == pytest.approx(list(held), abs=1e-8)
    assert table["days"].sum() == 365 * 3 + 1
    assert table.min().min() >= -1e-12 and table["soil"].max() <= basin.soil_capacity
    assert (table["actual_et"] <= record["pet"] * table["days"]).all()


def test_half_months_drain_the_groundwater_as_fast_as_months():
    for halves in (False, True):
        dry = random_record(np.random.default_rng(0), 1, halves).assign(rain=0)
        table = planning.mock_runoff(dry, BASIN, soil=0, groundwater=100)
        assert table["groundwater"].iloc[-1] == pytest.approx(100 * 0.7**12)


def test_stores_that_are_not_given_are_those_that_the_first_year_returns_to():
    table = planning.mock_runoff(random_record(np.random.default_rng(1)), replace(BASIN, recession=0.95))
    assert table["groundwater_before"][0] > 0
    for store in ("soil", "groundwater"):
        assert table[store][11] == pytest.approx(table[f"{store}_before"][0], abs=1e-5)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda r: r.drop([13, 14]), "lacks 2020-02, 2020-03"),
        (lambda r: r[r.year != 2020], "lacks 2020-01"),
        (lambda r: r.assign(rain=r.rain.mask(r.index == 4)), "rain of 2019-05 must be a number"),
        (lambda r: r.assign(rain=r.rain.mask(r.index == 4, -999)), "rain of 2019-05 must be 0 or more"),
        (lambda r: r.assign(rain=r.rain.mask(r.index == 4, 8888)), "2019-05 .* no reading"),
        (lambda r: pd.concat([r, r[:1]]), "2019-01 twice"),
        (lambda r: r.assign(pet=120), "in mm/day"),
        (lambda r: r[:5], "under a year"),
    ],
)
def test_a_faulty_rain_record_is_refused(spoil, said):
    with pytest.raises(InputError, match=said):
        planning.mock_runoff(spoil(random_record(np.random.default_rng(0))), BASIN)


@pytest.mark.parametrize(("probability", "needed"), [(0.8, 4), (0.9, 9), (0.95, 19), (0.99, 99), (0.2, 4)])
def test_dependable_flow_is_numpys_weibull_quantile_and_is_never_extrapolated(probability, needed):
    flows = np.random.default_rng(needed).lognormal(size=needed + 7)
    for some in (flows, flows[:needed]):
        expected = np.quantile(some, 1 - probability, method="weibull")
        assert planning.dependable_flow(some, probability) == pytest.approx(expected)
    with pytest.raises(InputError, match=f"needs {needed} values"):
        planning.dependable_flow(flows[: needed - 1], probability)


def test_the_water_use_classes_and_their_limits():
    found = [planning.water_use_class(planning.water_use_index(demand, 100)) for demand in (24, 25, 49, 50, 100, 101)]
    assert [name.split()[0] for name in found] == ["not", *["slightly"] * 2, *["moderately"] * 2, "severely"]
    assert planning.water_use_class(planning.water_use_index(1, 0)) == "severely critical"
