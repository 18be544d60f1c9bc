# Labels and orders the C++ tests. ctest runs this script once it has listed their names.

# Tests in one process that take over a second, mostly to measure a rate.
set(slow_tests
  "^Guard[.]" "ReferencePlans.*/plbf" "^VectorKernels[.]" AreFoundUnderAnyScore
  BuildsAtEverySizeAround ForgetsTheOldestFinishedBuilds GivesTheSameFilterOnAnyNumberOfCores
  HaveNoFloorUnderTheRate HaveTheirStatedRate LearnsFromASampleOfALargeUpload NeverPassesABudget
  PlainAutoOrderIsNeverWorse TenfoldGrowth)
list(JOIN slow_tests "|" slow_tests)

foreach(part client core server)
  foreach(test IN LISTS ${part}_test_names)
    if(test MATCHES "${slow_tests}")
      # One at a time, and from the start, while the end-to-end tests use the other cores. If these
      # took every core, the daemons' builds would wait, because they run at idle priority.
      set_tests_properties(${test} PROPERTIES LABELS "slow;${part}" RESOURCE_LOCK core COST 1000)
    else()
      set_tests_properties(${test} PROPERTIES LABELS "unit;${part}")
    endif()
  endforeach()
endforeach()

foreach(test IN LISTS end_to_end_test_names)
  if(test MATCHES "^Cluster")
    # They start early, because they mostly wait for elections and timeouts.
    set_tests_properties(${test} PROPERTIES LABELS "end_to_end;cluster" COST 100)
  else()
    set_tests_properties(${test} PROPERTIES LABELS end_to_end COST 50)
  endif()
endforeach()
