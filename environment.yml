# The same dependencies as pyproject.toml. Run `conda env create` in this folder.
name: repta
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - altair>=5.5
  - anywidget>=0.9.13
  - cachetools>=5.5
  - cvxpy>=1.6
  - highspy>=1.13.1
  - ipykernel>=6.29,!=7.0.0
  - ipywidgets>=8.1.5
  - jinja2>=3.1.4
  - jupyter_client>=8.6
  - jupyter_server>=2.15
  - jupyterlab>=4.3
  - markupsafe>=2.1.5
  - numpy>=2.0
  - openpyxl>=3.1.5
  - pandas>=2.2.3
  - platformdirs>=4.3
  - pvlib>=0.13.1
  - pydantic>=2.10
  - pyzmq>=26.2
  - requests>=2.32.2
  - scipy>=1.14
  - tomli-w>=1.1
  - tornado>=6.4.2
  - tqdm>=4.67
  - traitlets>=5.14
  - vl-convert-python>=1.7
  - xlrd>=2.0.1
  - pip
  - pip:
      - piqp>=0.7
      - voila>=0.5.13,<0.6
      - windpowerlib>=0.2.2
      - --editable .
