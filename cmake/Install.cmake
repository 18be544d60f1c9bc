# Two components, each of which becomes a Debian package: `programs` and `library`.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/plbf)

# plbf_export(public internals...) installs plbf_PUBLIC as plbf::PUBLIC, with what it links.
function(plbf_export public)
  foreach(name IN ITEMS ${public} ${ARGN})
    set_target_properties(plbf_${name} PROPERTIES EXPORT_NAME internal_${name})
    install(TARGETS plbf_${name} EXPORT plbf-${public}
      ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR}/plbf COMPONENT library
      INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  endforeach()
  set_target_properties(plbf_${public} PROPERTIES EXPORT_NAME ${public})
  install(EXPORT plbf-${public} NAMESPACE plbf:: DESTINATION ${package_dir} COMPONENT library)
endfunction()

plbf_export(local backup bytes changes filter idn keys model parallel plan status xxhash)
plbf_export(client grpc_status messages release services translate)
write_basic_package_version_file(plbf-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/plbf-config.cmake ${PROJECT_BINARY_DIR}/plbf-config-version.cmake
  DESTINATION ${package_dir} COMPONENT library)
install(DIRECTORY include/plbf proto/plbf TYPE INCLUDE COMPONENT library)
install(FILES LICENSE RENAME copyright DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/libplbf-dev
  COMPONENT library)
install(FILES third_party/unicode/LICENSE RENAME copyright.unicode
  DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/libplbf-dev COMPONENT library)

if(NOT PLBF_BUILD_PROGRAMS)
  return()
endif()

install(TARGETS plbf plbfd RUNTIME COMPONENT programs)
install(FILES README.md CHANGELOG.md TYPE DOC COMPONENT programs)
install(FILES LICENSE RENAME copyright TYPE DOC COMPONENT programs)
install(FILES third_party/unicode/LICENSE RENAME copyright.unicode TYPE DOC COMPONENT programs)
install(DIRECTORY docs deploy TYPE DOC COMPONENT programs)
install(CODE "set(plbf \"$<TARGET_FILE:plbf>\")
              set(plbfd \"$<TARGET_FILE:plbfd>\")
              set(data_dir \"${CMAKE_INSTALL_DATADIR}\")
              set(drafts \"${PROJECT_BINARY_DIR}/shell\")" COMPONENT programs)
install(SCRIPT cmake/InstallShellFiles.cmake COMPONENT programs)

# Only for the package: the unit names /usr/bin and /etc, whatever the prefix.
install(FILES deploy/plbfd.service DESTINATION /lib/systemd/system
  COMPONENT service EXCLUDE_FROM_ALL)
install(FILES deploy/plbfd.conf DESTINATION /etc/plbf COMPONENT service EXCLUDE_FROM_ALL)

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/DebianPackages.cmake)
endif()
