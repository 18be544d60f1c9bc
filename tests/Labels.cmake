# Labels and orders the C++ tests. ctest runs this script once it has listed their names.

# Tests in one process that take over a second, mostly to measure a rate.
set(slow_tests
  "^Guard[.]" "ReferencePlans.*/plbf" "^VectorKernels[.]" AreFoundUnderAnyScore
  BuildsAtEverySizeAround ForgetsTheOldestFinishedBuilds GivesTheSameFilterOnAnyNumberOfCores
  HaveNoFloorUnderTheRate HaveTheirStatedRate LearnsFromASampleOfALargeUpload NeverPassesABudget
  PlainAutoOrderIsNeverWorse TenfoldGrowth)
list(JOIN slow_tests "|" slow_tests)

# ctest starts the tests with the highest COST first, so that no long one is left for the end.
set(longest_tests
  "^Guard[.]|ReferencePlans.*/plbf|^Cluster(Failures|Lag|Outage)|^LiveEstimate|WordLists|/Oracle")

set(slow_test_names "")
foreach(part client core server)
  foreach(test IN LISTS ${part}_test_names)
    if(test MATCHES "${slow_tests}")
      list(APPEND slow_test_names ${test})
      set_tests_properties(${test} PROPERTIES LABELS "slow;${part}" COST 5)
    else()
      set_tests_properties(${test} PROPERTIES LABELS "unit;${part}" COST 4)
    endif()
    if(test MATCHES "${longest_tests}")
      set_tests_properties(${test} PROPERTIES COST 6)
    endif()
  endforeach()
endforeach()

foreach(test IN LISTS end_to_end_test_names)
  # A daemon builds its filters at idle priority, so it would make no progress beside slow tests.
  set_tests_properties(${test} PROPERTIES DEPENDS "${slow_test_names}" COST 1)
  if(test MATCHES "^Cluster")
    set_tests_properties(${test} PROPERTIES LABELS "end_to_end;cluster" COST 2)
  endif()
  if(test MATCHES "${longest_tests}")
    set_tests_properties(${test} PROPERTIES COST 3)
  endif()
endforeach()
