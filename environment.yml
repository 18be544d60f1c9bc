# What plbf needs on any Linux, from conda-forge. See docs/building.md.
name: plbf
channels:
  - conda-forge
  - nodefaults
dependencies:
  - binutils
  - cmake >=3.25
  - cxx-compiler
  - c-compiler
  - ninja
  - pkg-config

  - cli11
  - fast_float
  - fmt
  - libabseil
  - libarchive
  - libgrpc
  - libhwy
  - libiconv
  - libidn11
  - libmicrohttpd
  - libprotobuf
  - nlohmann_json
  - openssl
  - prometheus-cpp
  - rocksdb
  - spdlog >=1.15  # Without the bound, the solver picks a very old version.
  - xxhash
  - yaml
  - zlib

  # Only for the tests.
  - curl
  - fish
  - git
  - grpcio
  - gtest
  - gunicorn
  - nodejs
  - numpy
  - pip
  - prometheus
  - protobuf
  - py-xgboost-cpu
  - pybind11
  - pytest
  - python
  - python-build
  - setuptools
  - wheel
  - zsh
