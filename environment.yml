# In a clone: conda env create -f environment.yml && conda activate peakloom
name: peakloom
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11,<3.15
  - snakemake-minimal >=9.10,<10
  - filelock >=3.13,<4
  - h5py >=3.11,<4
  - jinja2 >=3.1,<4
  - joblib >=1.4,<2
  - lxml >=5,<7
  - matplotlib-base >=3.9,<4
  - netcdf4 >=1.7,<2
  - numpy >=2.0,<3
  - openpyxl >=3.1,<4
  - orjson >=3.10,<4
  - pandas >=2.2,<4
  - pydantic >=2.9,<3
  - pygments >=2.15,<3
  - python-isal >=1.6,<2
  - pyyaml >=6,<7
  - scikit-learn >=1.5,<2
  - scipy >=1.13,<1.17
  - pip
  - pip:
      - --editable .
