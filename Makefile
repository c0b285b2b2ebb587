# Every target sets up .venv itself, with the versions pinned in requirements.txt.
PYTHON ?= python3
RELEASE ?= 95b0df5
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
ifdef PCGLIB_DATA
override PCGLIB_DATA := $(shell cd "$(PCGLIB_DATA)" 2>/dev/null && pwd || echo "$(PCGLIB_DATA)")
export PCGLIB_DATA
endif

.PHONY: book pdf slides serve test lint tidy lab fetch tables train assignments grade bench old-chapters clean

book: .venv/coursework.ok .venv/book.ok  ## execute the notebooks and write the site to _build/html
	$(BIN)/python book/build.py

pdf: book .venv/pdf.ok  ## also typeset the book as _build/book.pdf, and offer it on the site
	$(BIN)/python -m book.pdf

slides: book .venv/pdf.ok  ## also make a deck for each chapter, and offer them on the teaching page
	$(BIN)/python -m book.slides

serve: .venv/book.ok  ## show the built site at http://127.0.0.1:8000
	$(BIN)/python -m http.server --bind 127.0.0.1 --directory _build/html 8000

test: .venv/dev.ok  ## unit, property and browser tests, doctests, and every notebook
	PCGLIB_WIDGETS=check OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m pytest \
		-q -n auto --maxprocesses 8 --dist loadfile --no-loadscope-reorder \
		--doctest-modules --nbval-lax --nbval-current-env tests pcglib notebooks

lint: .venv/dev.ok
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

tidy: .venv/dev.ok  ## number the chapters, update their links and the index, and clear outputs
	$(BIN)/python book/tidy.py
	$(BIN)/ruff format notebooks

lab: .venv/notebooks.ok  ## open your own copies of the chapters in JupyterLab
	$(BIN)/python book/workbook.py $(LAB_OPTIONS)

fetch: .venv/notebooks.ok  ## download the real recordings
	$(BIN)/pcglib fetch

tables: .venv/peers.ok .venv/notebooks.ok  ## recompute data/measured from the recordings
	$(BIN)/python -m pcglib.studies

train: .venv/train.ok  ## train the learned gains: make train [TRAIN_OPTIONS="--start --to mine"]
	$(BIN)/pcglib fetch training
	$(BIN)/python -m training $(TRAIN_OPTIONS)

.PHONY: firmware firmware-update
firmware: .venv/dev.ok  ## build the C port and check it, on the host and in QEMU: make firmware [ALL=1]
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q firmware/checks $(if $(ALL),--all)

firmware-update: .venv/dev.ok  ## rewrite the C port's headers, reference sound and budget tables
	$(BIN)/python book/_ext/c_headers.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m firmware.checks

assignments: .venv/coursework.ok  ## write the student copies to _build/assignments
	$(BIN)/python -m coursework release

.PHONY: problems
problems: .venv/coursework.ok  ## write the problem sheets, the examination and their answers to _build/problems
	$(BIN)/python -m coursework problems

grade: .venv/coursework.ok  ## make grade SUBMISSIONS=zip-or-folder
	$(if $(SUBMISSIONS),,$(error name the download: make grade SUBMISSIONS=zip-or-folder))
	$(BIN)/python -m coursework grade "$(SUBMISSIONS)"

bench: .venv/dev.ok  ## measure speed, and write benchmarks/results.md
	$(BIN)/python -m benchmarks

old-chapters: .venv/dev.ok  ## run a release's chapters: make old-chapters [RELEASE=commit] [CHAPTERS="4 6"]
	OPENBLAS_NUM_THREADS=1 $(BIN)/python tests/releases/run_chapters.py $(RELEASE) $(CHAPTERS)

clean:
	rm -rf _build

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# One stamp for each extra of pyproject.toml. "dev" holds all the others but "train".
.PRECIOUS: .venv/%.ok
.NOTPARALLEL:
.venv/%.ok: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable ".[$*]"
	touch $@ $(if $(filter dev,$*),$(patsubst %,.venv/%.ok,book coursework notebooks pdf peers))
