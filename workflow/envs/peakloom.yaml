# What the jobs need with --sdm conda. Peakloom itself is the copy that is installed beside Snakemake.
channels:
  - conda-forge
dependencies:
  - python >=3.11,<3.14
  - backports.zstd >=1,<2
  - h5py >=3.11,<4
  - jinja2 >=3.1,<4
  - joblib >=1.4,<2
  - lxml >=5,<7
  - netcdf4 >=1.7,<2
  - numpy >=2.0,<3
  - openpyxl >=3.1,<4
  - orjson >=3.10,<4
  - pandas >=2.2,<4
  - pybase64 >=1.4,<2
  - pydantic >=2.9,<3
  - python-isal >=1.6,<2
  - pyyaml >=6,<7
  - scikit-learn >=1.5,<2
  - scipy >=1.13,<1.17
  - pip
  - pip:
      - ms-entropy>=1.5,<2
      - openreadout==0.4.0
      - pygam>=0.10,<1
      - pyteomics>=4.7,<6
