# Tests in other environments than .venv: make -f ci.mk lowest openmpi
PYTHON ?= python3
ENVS ?= .venv/others
WORKERS ?= --numprocesses 2
UV := $(ENVS)/uv/bin/uv

OPEN_MPI_TESTS := test_endings or test_cores or on_any_ranks or doctor or mismatched \
	or bad_input_is or other_methods or ranks_or_groups or restless

# uv leaves compiling to Python; without it, every rank would start seconds later.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: lowest lowest-env kernels openmpi

$(UV):
	$(PYTHON) -m venv $(ENVS)/uv
	$(ENVS)/uv/bin/pip install --quiet uv

# Every dependency at exactly its floor in setup.cfg.
$(ENVS)/lowest/installed: setup.cfg | $(UV)
	$(UV) venv --quiet --clear --python $(PYTHON) $(@D)
	$(UV) pip install --quiet --python $(@D) --resolution lowest-direct --editable .
	$(UV) pip install --quiet --python $(@D) mpich pytest hypothesis
	touch $@

lowest-env: $(ENVS)/lowest/installed

lowest: lowest-env
	DECOMP_TEST_FLOORS=1 $(ENVS)/$@/bin/pytest tests/cli/test_smoke.py \
		tests/solvers/test_users_models.py tests/parallel/test_blas.py

# Compiles what the tests would otherwise wait for.
kernels:
	.venv/bin/pytest --quiet --setup-only tests/solvers/test_barrier.py >/dev/null

openmpi: $(UV)
	$(UV) venv --quiet --clear --python $(PYTHON) $(ENVS)/$@
	$(UV) pip install --quiet --python $(ENVS)/$@ --editable '.[openmpi]' pytest pytest-xdist hypothesis
	$(ENVS)/$@/bin/pytest $(WORKERS) -k '$(OPEN_MPI_TESTS)' tests/parallel tests/cli
