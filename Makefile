PYTHON ?= python3
OUT ?= out
BIN := .venv/bin
BORESIGHT := $(BIN)/boresight
READY := .venv/.ready
STUBS := .venv/stubs/.ready
SCRIPTS := host_tools/boresight/engines/micropython/guest host_tools/boresight/onboard benchmarks/onboard
PICO_MYPY := $(BIN)/mypy --config-file typings/mypy.ini
BENCHMARKS ?= chip solver tracking_speed bus parsing quality display power replay host formats rinex \
	report three_axis smoothing simulated pattern agreement
PLATFORMS := x86_64-pc-windows-msvc x86_64-apple-darwin aarch64-apple-darwin \
	aarch64-manylinux_2_36 x86_64-manylinux_2_28

# With no INPUT, the record is a simulated sky with its truth.
SKY := $(OUT)/sky.nmea
RECORD := $(or $(INPUT),$(SKY))
TRUTH := $(if $(INPUT),,--truth "$(OUT)/sky.truth.csv")

.PHONY: setup demo emulate emulator sky test lint soak bench accuracy lock lowest platforms pcb circuit

setup: $(READY)

$(READY): pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.lock --editable ".[dev]"
	touch $@

$(STUBS): $(READY)
	$(BIN)/pip install --quiet --upgrade --no-deps --target .venv/stubs \
		micropython-rp2-rpi_pico-stubs==1.28.0.post4 micropython-stdlib-stubs==1.29.0.post2
	touch $@

sky: $(READY)
	$(if $(INPUT),,$(BORESIGHT) simulate -o "$(SKY)" --attitude 200,65 --minutes 10 --seed 1)

demo: EPOCHS ?= 600
demo: sky
	$(BORESIGHT) replay "$(RECORD)" -o "$(OUT)/demo" --epochs $(EPOCHS) $(OPTIONS)
	$(BORESIGHT) diff "$(OUT)/demo/card"
	$(BORESIGHT) report "$(OUT)/demo/card" -o "$(OUT)/demo/report.html" $(TRUTH)
	@echo
	@echo "Open $(OUT)/demo/report.html. The screens are in $(OUT)/demo/screens/,"
	@echo "the attitudes in $(OUT)/demo/attitude.csv and the card in $(OUT)/demo/card.img."

emulator: $(READY)
	@$(BIN)/python -m boresight.engines.rp2040

emulate: EPOCHS ?= 30
emulate: emulator sky
	$(BORESIGHT) replay "$(RECORD)" -o "$(OUT)/emulate" --engine rp2040 --epochs $(EPOCHS) \
		--vcd "$(OUT)/bus.vcd" $(OPTIONS)
	$(BORESIGHT) diff "$(OUT)/emulate/card"

test: $(READY)
	$(BIN)/pytest -q -n auto

lint: $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy host_tools/boresight benchmarks boards/tools
	$(PICO_MYPY) firmware
	for folder in $(SCRIPTS); do \
		MYPYPATH=$$folder $(PICO_MYPY) --explicit-package-bases $$folder || exit 1; \
	done

soak: $(READY)
	$(BIN)/pytest -q -n auto -m soak -rsP

bench: emulator
	failed=; for name in $(BENCHMARKS); do \
		echo; echo "## $$name"; $(BIN)/python benchmarks/$$name.py || failed="$$failed $$name"; \
	done; test -z "$$failed" || { echo "Beyond a limit, or broken:$$failed"; exit 1; }

accuracy: $(READY)
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/tracking.py

pcb: $(READY)
	PYTHONPATH=boards/tools $(BIN)/python -m pcb "$(OUT)"

circuit: $(READY)
	PYTHONPATH=boards/tools $(BIN)/python -m spice

lock: $(READY)
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --no-header --no-annotate \
		--output-file requirements.lock

lowest: $(READY)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --resolution lowest-direct --editable ".[test]"
	.venv/lowest/bin/pytest -q -n auto $(TESTS)

platforms: $(READY)
	for platform in $(PLATFORMS); do \
		$(BIN)/uv pip compile --quiet pyproject.toml --python-platform $$platform --only-binary :all: \
			>/dev/null && echo "$$platform: every requirement has a wheel" || exit 1; \
	done
