set(PLBF_GENERATED_DIR ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${PLBF_GENERATED_DIR})

# Writes all generated files without compiling them, for clang-tidy and editors.
add_custom_target(plbf_generated)

# plbf_proto_library(name cpp|grpc ROOT folder PROTOS files... [PUBLIC libraries...])
# The files are relative to the folder. Generated code is held to none of our warnings.
function(plbf_proto_library name kind)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "ROOT" "PROTOS;PUBLIC")
  if(kind STREQUAL "grpc")
    set(suffix grpc.pb)
    set(plugin --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>)
  else()
    set(suffix pb)
    set(plugin "")
  endif()

  set(sources "")
  foreach(proto IN LISTS arg_PROTOS)
    string(REGEX REPLACE "proto$" ${suffix} stem ${PLBF_GENERATED_DIR}/${proto})
    add_custom_command(
      OUTPUT ${stem}.cc ${stem}.h
      COMMAND protobuf::protoc -I${arg_ROOT} -I${PROJECT_SOURCE_DIR}/proto ${plugin}
              --${kind}_out=${PLBF_GENERATED_DIR} ${arg_ROOT}/${proto}
      DEPENDS ${arg_ROOT}/${proto})
    list(APPEND sources ${stem}.cc ${stem}.h)
  endforeach()

  add_custom_target(${name}_generated DEPENDS ${sources})
  add_dependencies(plbf_generated ${name}_generated)
  add_library(${name} STATIC ${sources})
  add_dependencies(${name} ${name}_generated)
  set_property(GLOBAL APPEND PROPERTY PLBF_TARGETS ${name})
  # Generated files use the same private names.
  set_target_properties(${name} PROPERTIES UNITY_BUILD OFF)
  target_include_directories(${name} SYSTEM PUBLIC $<BUILD_INTERFACE:${PLBF_GENERATED_DIR}>)
  target_link_libraries(${name} PUBLIC protobuf::libprotobuf ${arg_PUBLIC})
  if(kind STREQUAL "grpc")
    # Stubs only forward calls, and take long to optimise.
    target_compile_options(${name} PRIVATE -O1)
  endif()
endfunction()
