#include "compose/profile_pooling.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace waycast::pooling {
namespace {

// Two passes of a box make a triangle, at a cost that does not grow with its width.
Values triangle_sums(Series values, std::size_t width) {
  Values sums(values.size() + 2 * (width - 1));
  std::ranges::transform(values, sums.begin(), [](double v) { return std::isnan(v) ? 0 : v; });
  for (int pass = 0; pass < 2 && width > 1; ++pass) {
    for (std::size_t t = 1; t < sums.size(); ++t) sums[t] += sums[t - 1];
    for (std::size_t t = sums.size(); t-- > width;) sums[t] -= sums[t - width];
  }
  sums.erase(sums.begin(), sums.begin() + static_cast<std::ptrdiff_t>(width - 1));
  sums.resize(values.size());
  return sums;
}

}  // namespace

double median(Series values) {
  Values seen;
  std::ranges::copy_if(values, std::back_inserter(seen), [](double v) { return !std::isnan(v); });
  if (seen.empty()) return kMissing;
  const auto middle = seen.begin() + static_cast<std::ptrdiff_t>(seen.size() / 2);
  std::ranges::nth_element(seen, middle);
  return seen.size() % 2 == 1 ? *middle : (*middle + *std::max_element(seen.begin(), middle)) / 2;
}

double mean_size(Series values) {
  double total = 0;
  double count = 0;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    total += std::abs(value);
    ++count;
  }
  return count > 0 ? total / count : 0;
}

Values difference(Series left, Series right) {
  Values result(std::min(left.size(), right.size()));
  for (std::size_t t = 0; t < result.size(); ++t) result[t] = left[t] - right[t];
  return result;
}

Values presence(Series values) {
  Values ones(values.size());
  std::ranges::transform(values, ones.begin(), [](double v) { return std::isnan(v) ? v : 1; });
  return ones;
}

double persistence(Series values) {
  double products = 0;
  double squares = 0;
  for (std::size_t t = 1; t < values.size(); ++t) {
    if (std::isnan(values[t] + values[t - 1])) continue;
    products += values[t] * values[t - 1];
    squares += (values[t] * values[t] + values[t - 1] * values[t - 1]) / 2;
  }
  return squares > 0 ? std::clamp(products / squares, 0.0, 0.9) : 0;
}

Values innovations(Values errors, double persistence) {
  double last = 0;
  double carried = 0;
  for (double& error : errors) {
    carried *= persistence;
    if (std::isnan(error)) continue;
    const double news = (error - carried * last) / std::sqrt(1 - carried * carried);
    last = std::exchange(error, news);
    carried = 1;
  }
  return errors;
}

Values slot_medians(Series values, std::size_t day) {
  Values result(values.size());
  Values column;
  for (std::size_t slot = 0; slot < day; ++slot) {
    column.clear();
    for (std::size_t t = slot; t < values.size(); t += day) column.push_back(values[t]);
    const double middle = median(column);
    for (std::size_t t = slot; t < values.size(); t += day) {
      result[t] = std::isnan(middle) ? 0 : middle;
    }
  }
  return result;
}

Values Pool::smoothed(std::size_t width, Series prior, double strength) const {
  Values sums(values.size());
  std::ranges::transform(values, counts, sums.begin(), std::multiplies{});
  sums = triangle_sums(sums, width);
  const double pull = strength * static_cast<double>(width);
  const Values totals = triangle_sums(counts, width);
  for (std::size_t t = 0; t < sums.size(); ++t) {
    if (prior.empty()) {
      sums[t] = totals[t] > 0 ? sums[t] / totals[t] : kMissing;
    } else {
      sums[t] = totals[t] > 0 ? (sums[t] + pull * prior[t]) / (totals[t] + pull) : prior[t];
    }
  }
  return sums;
}

Values circular_sums(Series values, std::size_t width) {
  const std::size_t size = values.size();
  width = std::clamp<std::size_t>(width, 1, size);
  Values unrolled(size + 2 * width);
  for (std::size_t i = 0; i < unrolled.size(); ++i) unrolled[i] = values[(i + size - width) % size];
  const Values sums = triangle_sums(unrolled, width);
  Values result(size);
  for (std::size_t i = 0; i < size; ++i) result[i] = sums[i + width] / static_cast<double>(width);
  return result;
}

Values pooled_sums(Series values, const Calendar& calendar, std::size_t width, double others) {
  const std::size_t cycle = calendar.cycle();
  Values own(cycle);
  for (std::size_t start = 0; start < values.size(); start += cycle) {
    const std::size_t count = std::min(cycle, values.size() - start);
    for (std::size_t i = 0; i < count; ++i) {
      own[i] += std::isnan(values[start + i]) ? 0 : values[start + i];
    }
  }
  Values pooled(cycle);
  for (std::size_t to = 0; to < cycle; to += calendar.day) {
    for (std::size_t from = 0; from < cycle; from += calendar.day) {
      for (std::size_t slot = 0; slot < calendar.day; ++slot) {
        const bool alike = calendar.types[from + slot] == calendar.types[to + slot];
        pooled[to + slot] += own[from + slot] * (alike ? 1 : others);
      }
    }
  }
  return circular_sums(pooled, std::min(width, calendar.day));
}

}  // namespace waycast::pooling
