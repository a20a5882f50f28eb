import io

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from sensorprint import UsageError, plot_attribution, plot_correlations, plot_pooled, write_report
from tests.report import made_up


def drawn(ax):
    return {line.get_label().split(" (")[0]: line for line in ax.lines}


def test_correlations_show_each_photo_once_on_the_callers_axes():
    result = made_up.result("q.jpg", "forged", stolen=["a.jpg", "b.jpg"])
    ax = Figure().add_subplot()
    assert plot_correlations(result, ax=ax) is ax
    lines = drawn(ax)
    points = np.column_stack([result.triangle.predicted, result.triangle.correlation])
    np.testing.assert_array_equal(lines["private"].get_xydata(), points[:20])
    np.testing.assert_array_equal(lines["stolen"].get_xydata(), points[20:22])
    np.testing.assert_array_equal(lines["public"].get_xydata(), points[22:])
    x, y = lines["inference line"].get_data()
    np.testing.assert_allclose(y, 2 * x + 0.001)
    assert {label.get_text(): label.xy for label in ax.texts} == {
        "a.jpg": tuple(points[20]),
        "b.jpg": tuple(points[21]),
    }
    assert len({lines[group].get_marker() for group in ("private", "public", "stolen")}) == 3


@pytest.mark.parametrize(("plot", "score", "genuine"), [(plot_attribution, 0.035, 50), (plot_pooled, 45, 30)])
def test_a_score_is_shown_among_the_genuine_ones(plot, score, genuine):
    ax = plot(made_up.result("q.jpg", "forged"), made_up.camera())
    assert list(drawn(ax)["this photo"].get_xdata()) == [score]
    assert ax.get_xlim()[0] < score < ax.get_xlim()[1]
    assert ax.patches[0].get_data().values.sum() == genuine


def test_a_batch_has_a_row_for_each_verdict():
    lines = drawn(plot_attribution(made_up.every_verdict().results, made_up.camera()))
    heights = {lines[name].get_ydata()[0] for name in ("forged", "inconclusive", "consistent", "no match")}
    assert len(heights) == 4


def test_names_are_not_read_as_mathematics():
    ax = plot_correlations(made_up.result("$x^$.jpg", "forged", stolen=["$y_$.jpg"]))
    ax.figure.savefig(io.BytesIO(), format="png")
    assert (ax.get_title("left"), ax.texts[0].get_text()) == ("$x^$.jpg", "$y_$.jpg")


def test_nothing_to_plot_is_said_plainly():
    error = made_up.result("q.jpg", "error")
    with pytest.raises(UsageError, match="did not run"):
        plot_correlations(error)
    for plot in (plot_attribution, plot_pooled):
        with pytest.raises(UsageError, match=r"no \w+ score"):
            plot(error, made_up.camera())


def test_the_callers_settings_neither_change_nor_leak_into_a_report(tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "#123456"}):
        before = matplotlib.rcParams.copy()
        write_report(made_up.examination([made_up.result("q.jpg", "forged")]), tmp_path / "report.html")
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert "#123456" not in (tmp_path / "report.html").read_text("utf-8")
