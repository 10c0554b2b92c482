#pragma once

#include <cstddef>
#include <exception>
#include <functional>

namespace waycast {

/// Thrown inside work that was told to stop.
class Interrupted : public std::exception {
 public:
  const char* what() const noexcept override { return "interrupted"; }
};

/// While it lives, long work on this thread calls `poll` often; `poll` stops the work by throwing.
class InterruptScope {
 public:
  explicit InterruptScope(std::function<void()> poll);
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

 private:
  friend void check_interrupt();
  std::function<void()> poll_;
  const InterruptScope* outer_;
};

/// Costs some tens of nanoseconds: call it once an epoch or iteration, not once an observation.
void check_interrupt();

/// Runs `task(index, worker)` for each index below `count`, with `worker` below `threads`.
/// Threads draw indices from a shared counter and end with the call, so forking stays safe.
/// The first exception stops the rest and is rethrown.
void parallel_for(std::size_t count, std::size_t threads,
                  const std::function<void(std::size_t, std::size_t)>& task);

}  // namespace waycast
