# conda env create -f environment.yml && conda activate ftt && pip install --no-deps -e .
name: ftt
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - pip
  # DOLFINx brings mpi4py, petsc4py and a C compiler.
  - fenics-dolfinx=0.11
  - petsc=*=real_*
  - mpich
  # The rest is pyproject.toml's list, with the extras `records` and `test`.
  - charset-normalizer>=3.4
  - choclo>=0.3
  - click>=8.2
  - contourpy>=1.3
  - ezdxf>=1.3
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.9.2
  - meshio>=5.3.5
  - numba>=0.61
  - numpy>=2.0.1
  - openpyxl>=3.1
  - pydantic>=2.10
  - pyproj>=3.7
  - pyvista>=0.46
  - rich>=13
  - scipy>=1.13
  - threadpoolctl>=3.5
  - vtk>=9.5
  - obspy>=1.5
  - python-gmsh
  - hypothesis
  - mypy
  - pytest
  - pytest-xdist
  - pyyaml
  - ruff
  - selenium
