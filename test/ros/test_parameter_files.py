import pytest

from fstsp_planner.ros.parameter_files import applies, read_sections


@pytest.mark.parametrize(
    ("section", "matched"),
    [
        ("/**", ["/planner", "/north/planner", "/a/north/planner"]),
        ("/**/planner", ["/planner", "/north/planner", "/a/north/planner"]),
        ("/*/planner", ["/north/planner"]),
        ("north/planner", ["/north/planner"]),
        ("planner", ["/planner"]),
        ("/south/planner", []),
        ("/north/plan", []),
    ],
)
def test_a_section_applies_to_the_nodes_that_its_name_matches(section, matched):
    nodes = ["/planner", "/north/planner", "/a/north/planner"]
    assert [node for node in nodes if applies(section, node)] == matched


def test_a_nested_name_is_joined(tmp_path):
    (tmp_path / "p.yaml").write_text("/north: {planner: {ros__parameters: {seed: 1}}}")
    assert read_sections(tmp_path / "p.yaml") == [("/north/planner", {"seed": 1})]


@pytest.mark.parametrize("text", ["profile: x500", "ros__parameters: {seed: 1}", "a: [", None])
def test_a_file_that_rcl_would_refuse_is_named(tmp_path, text):
    if text:
        (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(ValueError, match=r"p\.yaml cannot be used"):
        read_sections(tmp_path / "p.yaml")
