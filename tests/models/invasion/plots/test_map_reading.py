from pathlib import Path

import numpy as np
import pytest

from tdabc_cli.errors import InputError
from tdabc_cli.models.kinds import load_config
from tests.models.invasion.plots.maps import (
    GROUND,
    PLOTS,
    PRIORS,
    degrees,
    write_layer,
    write_map,
    write_plots,
)

pytestmark = pytest.mark.usefixtures("here")


def refusal(path, *overrides):
    with pytest.raises(InputError) as caught:
        config = load_config(path, overrides)
        config.model.sampler(config.sampler).start(np.random.default_rng(0))
    return str(caught.value)


def test_distances_are_on_the_ground():
    model = load_config(write_map()).model
    assert model.year == 2020
    assert model.network.lengths == pytest.approx([600 + np.hypot(600, 100), np.hypot(50, 700)], abs=0.01)
    assert model.nearest.road.tolist() == [0, 0, 0, 0, 1, 0]
    assert model.nearest.distance[:3] == pytest.approx([40, 40, 120], abs=0.01)
    assert model.needed_nu[:3] == pytest.approx([40 / 30, 0, 120 / 30], abs=0.001)


def test_every_form_gives_the_same_plots():
    usual = load_config(write_map()).model.plots
    rows = [f"{name},{x},{y},{year},{found}" for name, x, y, year, found in PLOTS]
    Path("xy.csv").write_text("\n".join(["Site,Easting,Northing,Date,Found", *rows]))
    fields = [
        (degrees([(x, y)])[0], {"tag": name, "year": year, "presence": p}) for name, x, y, year, p in PLOTS
    ]
    write_layer("points.geojson", "Point", fields)
    listed = [(*row[:4], species) for row in PLOTS for species in ["grass", "worm"][: 1 + row[4]]]
    write_plots(listed, "species.csv", "plot,longitude,latitude,year,species")
    for table in (
        f"{{file: xy.csv, crs: '{GROUND}'}}",
        "{file: points.geojson, columns: {plot: tag}}",
        "{file: species.csv, species: worm}",
    ):
        plots = load_config(write_map(table=table)).model.plots
        assert (plots.names, plots.years.tolist()) == (usual.names, usual.years.tolist())
        assert plots.presence.tolist() == [1, 0, 1, 0, 0, 1]
        np.testing.assert_allclose(plots.points, usual.points, atol=0.001)


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ([{"presence": 1}], "points.geojson: the plots have no date"),
        ([{"year": "soon", "presence": 1}], "points.geojson, feature 0: 'year' is 'soon'"),
        ([{"year": 2020, "presence": "often"}] * 4, "(and 3 more like it, next on feature 1)"),
        ([{"year": 2020, "presence": 1}] * 2, "points.geojson, feature 1: plot '1' is also on feature 0,"),
    ],
)
def test_a_fault_in_a_layer_of_points_names_the_feature(fields, fault):
    write_layer("points.geojson", "Point", [(degrees([(0, 40)])[0], own) for own in fields])
    assert fault in refusal(write_map(table="points.geojson"))


def test_a_plot_of_several_points_is_refused():
    fields = {"plot": "a", "year": 2020, "presence": 1}
    write_layer("points.geojson", "MultiPoint", [(degrees([(0, 40), (90, 40)]), fields)])
    assert "feature 0: this feature holds several points" in refusal(write_map(table="points.geojson"))


def test_groups_and_covariates_come_from_the_layer_and_are_weighed_by_length():
    priors = PRIORS + ", effects: {traffic: {dist: normal, mean: 0, sd: 1}, kind: 0.5}"
    model = load_config(write_map(priors=priors, layer="{file: roads.geojson, group_field: kind}")).model
    assert list(model.parameters)[5:] == [
        "lambda[paved]",
        "lambda[gravel]",
        "effect[traffic]",
        "effect[kind=gravel]",
    ]
    share = 1208.28 / (1208.28 + 701.78)
    term = model.rate_terms[0]
    assert (term.mean, term.sd) == pytest.approx(
        (10 + 20 * share, 20 * (share * (1 - share)) ** 0.5), abs=0.001
    )


def test_swapped_longitude_and_latitude_are_named():
    path = write_map()
    write_plots(PLOTS, header="plot,latitude,longitude,year,presence")
    assert "plots.csv, line 2: plot 'a' lies" in refusal(path)
    assert "'longitude' and 'latitude' look swapped" in refusal(path)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (
            ("f", 90_000, 100, 2020, 0),
            "line 8: plot 'f' lies 89 km from the nearest road; check its coordinates",
        ),
        (("f", 0, 50, "", 0), "line 8: 'year' is empty; a look needs a date"),
        (("f", 0, 50, 1985, 1), "line 8: the species was found in plot f in 1985, before any road was built"),
        (
            ("f", 0, -6000, 2020, 1),
            "6,000 m from the nearest road, and no road can reach it in time at under 200 m/yr",
        ),
        (("e", 500, 60, 2020, 0), "line 8: plot 'e' is also on line 7, at the same date; tell repeats apart"),
        (("e", 500, 60, 2024, 0), "not found in plot e in 2024, where it had been found by then"),
    ],
)
def test_a_faulty_plot_is_named(row, words):
    assert words in refusal(write_map([*PLOTS, row]))


def test_a_presence_that_absences_wall_off_is_named():
    ring = [(f"r{k}", 30 * np.cos(k), -100 + 30 * np.sin(k), 2020, 0) for k in range(6)]
    message = refusal(write_map([*ring, ("inside", 0, -100, 2020, 1)]))
    assert "cannot reach plot inside in 2020 without also reaching a look that found nothing" in message


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("roads=null", "has `plots` but no roads"),
        ("roads={file: roads.geojson, unknown_year: soon}", "give drop, a year, or FIRST-LAST"),
        ("priors.effects={width: 1}", "no field 'width'"),
        ("survey=plots.csv", "survey is given as well as plots"),
        ("sampler.method=exact", "cannot serve plots on a map. Use birth_death"),
        ("abc.summary=runs_count", "Set it to pattern"),
        ("abc.tolerance=1", "Use a uniform one of tolerance 0"),
        ("sampler.moves=paper", "Set it to tuned"),
    ],
)
def test_a_setting_that_cannot_serve_is_refused(override, words):
    assert words in refusal(write_map(), override)


def test_plots_need_a_date_and_their_x_and_y_a_crs():
    path = write_map()
    Path("plots.csv").write_text("plot,x,y,presence\na,1,2,1\n")
    assert "the plots have no date" in refusal(path)
    assert "'x' and 'y' have no coordinate reference system" in refusal(path)


def test_one_presence_that_sets_nu_alone_draws_a_caution():
    near = [(f"n{k}", -500 + 40 * k, 30, 2020, 1) for k in range(12)]
    assert not load_config(write_map(near)).cautions
    (caution,) = load_config(write_map([*near, ("far", 0, -300, 2020, 1)])).cautions
    assert "plot far in 2020 alone puts nu above 10 m/yr, where 95% of them need only 1;" in caution


def test_the_nearest_road_is_found_past_a_track_with_many_vertices():
    track = ([(x, 18) for x in range(-30, 31)], {"year": 1990})
    model = load_config(
        write_map([("a", 0, 3, 2020, 1)], [([(-49, 0), (0, 0), (49, 0)], track[1]), track])
    ).model
    assert model.nearest.road.tolist() == [0]
    assert model.needed_nu == pytest.approx([3 / 30], abs=0.001)


def test_rows_are_merged_only_for_a_chosen_species_at_one_place():
    header, chosen = "plot,longitude,latitude,year,species,presence", "plots={file: plots.csv, species: worm}"
    path, rows = write_map(), [("a", 0, 40, 2020, "worm", 1), ("a", 0, 40, 2020, "worm", 0)]
    write_plots(rows, header=header)
    assert "line 3: plot 'a' is also on line 2, at the same date; choose one species" in refusal(path)
    write_plots([rows[0], ("a", 300, 40, 2020, "grass", 1)], header=header)
    assert "at the same date but in another place" in refusal(path, chosen)
    write_plots([*rows, ("b", 9, 9, 2020, "grass", 1), ("b", 9, 9, 2020, "worm", "NA")], header=header)
    assert load_config(path, [chosen]).model.plots.presence.tolist() == [1, -1]


def test_degrees_are_read_in_the_crs_that_is_given():
    path, paris = write_map(), "+proj=longlat +datum=WGS84 +pm=paris"
    usual = load_config(path).model.plots.points
    shifted = np.array(degrees([row[1:3] for row in PLOTS])) - (2.33722917, 0)
    rows = [f"{lon},{lat},{row[3]},{row[4]}" for (lon, lat), row in zip(shifted, PLOTS, strict=True)]
    Path("plots.csv").write_text("\n".join(["longitude,latitude,year,presence", *rows]))
    plots = load_config(path, [f"plots={{file: plots.csv, crs: '{paris}'}}"]).model.plots
    np.testing.assert_allclose(plots.points, usual, atol=0.01)
