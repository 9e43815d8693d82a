import pytest
from matplotlib.image import imread


def test_without_a_name_the_shipped_profiles_are_listed(fstsp):
    names = [line.split()[0] for line in fstsp("profile").out.splitlines()[1:]]
    assert names == ["ar_drone_2", "flycart_30", "gz_quad", "gz_x500", "skylift", "x500"]


def test_a_profile_shows_and_draws_its_curve_and_both_fits(fstsp, tmp_path):
    result = fstsp("profile", "skylift", "-o", "curve.svg", "-o", "curve.png")
    assert ["27", "3.45"] in [line.split()[:2] for line in result.out.splitlines()]
    for text in (result.out, (tmp_path / "curve.svg").read_text("utf-8")):
        assert "R² = 0.8214" in text
        assert "R² = 0.9647" in text
    assert imread(tmp_path / "curve.png").std() > 0.01


@pytest.mark.parametrize("words", [["absent.yaml"], ["x500", "-o", "a.csv"], ["-o", "a.png"]])
def test_bad_input_exits_2(fstsp, words):
    assert fstsp("profile", *words).code == 2
