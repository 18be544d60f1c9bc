# Labels the C++ tests. ctest runs this script, and gtest_discover_tests() has listed the names.

# Tests in one process that take over two seconds, mostly to measure a rate.
set(slow_tests
  "^Guard[.]" "ReferencePlans.*/plbf" HaveNoFloorUnderTheRate NeverPassesABudgetAndUsesNearlyAll
  TenfoldGrowth BuildsAtEverySizeAroundAShardsEnd LearnsFromASampleOfALargeUpload)
list(JOIN slow_tests "|" slow_tests)

foreach(part client core server)
  foreach(test IN LISTS ${part}_test_names)
    if(test MATCHES "${slow_tests}")
      set_tests_properties(${test} PROPERTIES LABELS "slow;${part}")
    else()
      set_tests_properties(${test} PROPERTIES LABELS "unit;${part}")
    endif()
  endforeach()
endforeach()

foreach(test IN LISTS end_to_end_test_names)
  if(test MATCHES "^Cluster")
    set_tests_properties(${test} PROPERTIES LABELS "end_to_end;cluster")
  else()
    set_tests_properties(${test} PROPERTIES LABELS end_to_end)
  endif()
endforeach()
