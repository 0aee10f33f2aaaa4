# Ships fairwire to a cluster that does not have it. From the root of the checkout:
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
  - matplotlib>=3.9
  - numba>=0.68
  - numpy>=2.0
  - polars>=2.2
  - psutil>=6
  - pyarrow>=26
  - rich>=14
  - scipy>=1.14
