#include "proto/release.h"

plbf::Release plbf::ThisRelease() { return {PLBF_MAJOR, PLBF_MINOR}; }
