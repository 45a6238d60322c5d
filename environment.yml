# conda env create -f environment.yml && conda activate refuel && refuel run
# conda supplies only Python: its TensorFlow builds lag, and do not cover every platform.
name: refuel
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - pip:
      - -r requirements.lock
      - -e .
