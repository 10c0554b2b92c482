#pragma once

#include <cmath>

namespace waycast {

/// The sum of many logarithms, for the price of a product.
class LogProduct {
 public:
  void times(double factor) {
    const double next = product_ * factor;
    if (next > 1e-200 && next < 1e200) {
      product_ = next;
      return;
    }
    sum_ += std::log(product_) + std::log(factor);
    product_ = 1;
  }
  double value() const { return sum_ + std::log(product_); }

 private:
  double product_ = 1;
  double sum_ = 0;
};

}  // namespace waycast
