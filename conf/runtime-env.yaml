# Ships fairwire to a cluster that does not have it, as `fairwire submit --install` does for a
# nightly job. For any other command, run from the root of the checkout:
#   ray job submit --runtime-env conf/runtime-env.yaml -- python -m fairwire rewire ...

# Folders rather than a wheel, which would bring a second Ray along.
py_modules:
  - pipeline/fairwire
  - kernels/fairwire_kernels
excludes:
  - __pycache__

# The dependencies in pyproject.toml, except Ray. Remove this list if the nodes have them.
pip:
  - click>=8.2
  - defusedxml>=0.7
  - jinja2>=3.1
  - matplotlib>=3.9
  - numba>=0.67
  - numpy>=2.0
  - openpyxl>=3.1,<3.2
  - polars>=2.2
  - prometheus-client>=0.20
  - psutil>=6
  - pyarrow>=26
  - pyyaml>=6
  - rich>=14
  - scipy>=1.14
