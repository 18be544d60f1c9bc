package local_test

const blocklistFile = "testdata/blocklist.plbf"
