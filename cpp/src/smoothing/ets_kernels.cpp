#include "support/lanes.hpp"
