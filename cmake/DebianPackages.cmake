set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The plbf developers")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_COMPONENTS_ALL programs service library)
set(CPACK_COMPONENT_PROGRAMS_GROUP main)
set(CPACK_COMPONENT_SERVICE_GROUP main)

set(CPACK_DEBIAN_MAIN_PACKAGE_NAME plbf)
set(CPACK_DEBIAN_MAIN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_MAIN_DESCRIPTION "The daemon plbfd, its systemd unit, and the command plbf.")
set(CPACK_DEBIAN_MAIN_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_MAIN_PACKAGE_SHLIBDEPS ON)
file(GLOB CPACK_DEBIAN_MAIN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/deploy/debian/*)

set(CPACK_DEBIAN_LIBRARY_PACKAGE_NAME libplbf-dev)
set(CPACK_DEBIAN_LIBRARY_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_LIBRARY_DESCRIPTION "The C++ library, its CMake package, and the .proto files.")
# gRPC's CMake files look for its plugins.
set(CPACK_DEBIAN_LIBRARY_PACKAGE_DEPENDS
  "libabsl-dev, libfmt-dev, libgrpc++-dev, libhwy-dev, libidn-dev, libprotobuf-dev, \
protobuf-compiler-grpc")

include(CPack)
