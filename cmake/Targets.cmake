# Every target of ours is made through these, so that all share one set of flags.

function(plbf_apply_flags target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_compile_features(${target} PUBLIC cxx_std_20)
  # Designated initialisers leave fields to their defaults on purpose.
  # Fused multiply-adds would make a plan depend on the CPU.
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wshadow -Wold-style-cast -Wzero-as-null-pointer-constant
    -Wno-missing-field-initializers -ffp-contract=off -fno-math-errno -fno-semantic-interposition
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
