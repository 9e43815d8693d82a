"""Install the library and the command line with pip. colcon uses CMakeLists.txt instead."""

from setuptools import find_packages, setup

PROFILES = "fstsp_planner.profiles"

setup(
    packages=[*find_packages(include=["fstsp_planner", "fstsp_planner.*"]), PROFILES],
    # In a checkout the profiles are a symbolic link, which an archive does not keep.
    package_dir={PROFILES: "config/profiles"},
    package_data={
        PROFILES: ["*.yaml"],
        "fstsp_planner.dashboard": ["static/*"],
        "fstsp_planner.ros": ["*.xml"],
    },
    include_package_data=False,
)
