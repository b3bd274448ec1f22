PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
COUNT ?= 20000
TREES ?= 2000
START ?= 0
JOBS ?= 2

.PHONY: install demo test test-slow fuzz lint docs bench results tables

install: $(VENV)/installed

$(VENV)/installed: setup.cfg Makefile
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[mpich,scip,test,lint,docs]'
	$(BIN)/python -m compileall -q decomp models scenarios
	touch $@

demo: install
	mkdir -p out
	$(BIN)/decomp generate --case flat --seed 1 -o out/demo.json --force
	$(BIN)/mpiexec -n 2 $(BIN)/decomp compare out/demo.json --methods lshaped,extensive

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow"

test-slow: install
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m slow

fuzz: install
	$(BIN)/python -m tests.fuzz --count $(COUNT) --start $(START) --jobs $(JOBS)
	$(BIN)/python -m tests.fuzz --trees --count $(TREES) --start $(START) --jobs $(JOBS)

# mypy cannot follow setup.cfg's package_dir, so it reads an installed copy.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install --quiet --no-deps --target build/site .
	cp -r bench pyproject.toml build/site && rm build/site/bench/test_*.py
	cd build/site && $(abspath $(BIN))/mypy -p decomp -p bench
	cd build/site && $(abspath $(BIN))/lint-imports --no-cache

docs: install
	$(BIN)/mkdocs build --strict

bench: install
	$(BIN)/pip install --quiet --editable '.[peers]'
	mkdir -p out
	$(BIN)/pytest bench
	$(BIN)/python -m bench -o out/bench.h5

# Takes over a day, in an environment of its own with the locked versions. NAMES picks files.
results:
	$(PYTHON) -m venv $(VENV)/locked
	$(VENV)/locked/bin/pip install --quiet --constraint results/requirements.lock \
		--editable '.[mpich,scip,peers]'
	$(VENV)/locked/bin/python -m bench.rerun $(NAMES)
	$(VENV)/locked/bin/python -m bench.pages

tables: install
	$(BIN)/python -m bench.pages
