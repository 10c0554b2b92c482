#pragma once

#include "calendar/clock.hpp"

namespace waycast::calendar {

/// Tells a clock of plain steps where the series' days begin, and which of them are its weekend.
void find_rhythm(Clock& clock, Series y);

}  // namespace waycast::calendar
