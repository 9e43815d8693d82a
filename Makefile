# Every target sets up what it needs: see scripts/with-ros.
RUN := ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST scripts/with-ros
PIN := uv pip compile --quiet --no-annotate --custom-compile-command "make pins" \
	pyproject.toml --extra test --extra lint

.PHONY: demo gazebo view test lint bench pins clean

demo:
	@$(RUN) scripts/demo

gazebo:
	@$(RUN) scripts/with-gazebo fstsp gazebo $(ARGS)

view:
	@mkdir -p .ros
	@$(RUN) fstsp plan examples/windows.csv --fleet examples/fleet.yaml --no-fly examples/zones.geojson \
		--start 08:00 --time-limit 2 -o .ros/fleet.json
	@$(RUN) fstsp view .ros/fleet.json $(ARGS)

# With the kernels compiled first, the processes do not each compile them. The node tests mostly
# wait, so three processes suit two cores.
test:
	$(RUN) fstsp compile
	$(RUN) pytest $(or $(ARGS),-n 3 --dist loadfile)

lint:
	$(RUN) ruff check
	$(RUN) ruff format --check
	$(RUN) mypy
	$(RUN) lint-imports

bench:
	$(RUN) uv pip install --quiet -r pyproject.toml --extra bench
	$(RUN) python -m benchmarks $(ARGS)

# Renew the pinned versions after a change to pyproject.toml or scripts/pins/*.in.
pins:
	$(RUN) $(PIN) scripts/pins/kilted.in --universal --python-version 3.10 -o scripts/pins/kilted.txt
	$(RUN) $(PIN) scripts/pins/jazzy.in --python-version 3.12 -o scripts/pins/jazzy.txt

clean:
	rm -rf .ros build dist install log
