# Every target of ours is made through these, so that all share one set of flags.

function(plbf_apply_flags target)
  set_property(GLOBAL APPEND PROPERTY PLBF_TARGETS ${target})
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_compile_features(${target} PUBLIC cxx_std_20)
  # Most compile time goes to headers and their templates, which a unity build handles once for a
  # target. So a name in an anonymous namespace must be unique within its target.
  set_target_properties(${target} PROPERTIES
    UNITY_BUILD ${PLBF_UNITY_BUILD} UNITY_BUILD_BATCH_SIZE 0)
  # Keeps the checkout's path out of __FILE__, so that a compiler cache serves every checkout.
  target_compile_options(${target} PRIVATE -fmacro-prefix-map=${PROJECT_SOURCE_DIR}=.)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wshadow -Wold-style-cast
    # Clang 14 would take the 0 that operator<=> compares with for a null pointer.
    $<$<CXX_COMPILER_ID:GNU>:-Wzero-as-null-pointer-constant>
    $<$<CXX_COMPILER_ID:Clang>:-Wthread-safety>
    # Designated initialisers leave fields to their defaults on purpose.
    -Wno-missing-field-initializers
    # Fused multiply-adds would make a plan depend on the CPU.
    -ffp-contract=off
    -fno-math-errno -fno-semantic-interposition
    $<$<BOOL:${PLBF_WARNINGS_AS_ERRORS}>:-Werror>)
endfunction()

# plbf_library(name SOURCES files... [PUBLIC libraries...] [PRIVATE libraries...])
function(plbf_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;PUBLIC;PRIVATE")
  add_library(${name} STATIC ${arg_SOURCES})
  target_link_libraries(${name} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
  plbf_apply_flags(${name})
endfunction()

# plbf_program(name SOURCES files... PRIVATE libraries...)
function(plbf_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;PRIVATE")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE ${arg_PRIVATE})
  plbf_apply_flags(${name})
endfunction()

# plbf_header_library(name HEADERS files... PUBLIC libraries...)
function(plbf_header_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "HEADERS;PUBLIC")
  add_library(${name} INTERFACE ${arg_HEADERS})
  target_link_libraries(${name} INTERFACE ${arg_PUBLIC})
  set_property(GLOBAL APPEND PROPERTY PLBF_TARGETS ${name})
endfunction()

# Lists each target's folder, sources and libraries, for scripts/check-includes.py.
function(plbf_write_target_list)
  get_property(targets GLOBAL PROPERTY PLBF_TARGETS)
  set(lines "")
  foreach(target IN LISTS targets)
    get_property(folder TARGET ${target} PROPERTY SOURCE_DIR)
    get_property(sources TARGET ${target} PROPERTY SOURCES)
    get_property(private TARGET ${target} PROPERTY LINK_LIBRARIES)
    get_property(public TARGET ${target} PROPERTY INTERFACE_LINK_LIBRARIES)
    string(APPEND lines "${target}|${folder}|${sources}|${private};${public}\n")
  endforeach()
  file(WRITE ${PROJECT_BINARY_DIR}/targets.txt "${lines}")
endfunction()
