#include "waycast/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <utility>
#include <vector>

namespace waycast {
namespace {
thread_local const InterruptScope* innermost = nullptr;
}

InterruptScope::InterruptScope(std::function<void()> poll)
    : poll_(std::move(poll)), outer_(std::exchange(innermost, this)) {}

InterruptScope::~InterruptScope() { innermost = outer_; }

void check_interrupt() {
  for (const auto* scope = innermost; scope != nullptr; scope = scope->outer_) scope->poll_();
}

void parallel_for(std::size_t count, std::size_t threads,
                  const std::function<void(std::size_t, std::size_t)>& task) {
  std::atomic<std::size_t> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  const auto guarded = [&](const auto& action) {
    try {
      action();
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  };
  const auto work = [&](std::size_t worker) {
    guarded([&] {
      const InterruptScope scope([&] {
        if (failed) throw Interrupted();
      });
      for (std::size_t index = next++; index < count; index = next++) {
        check_interrupt();
        task(index, worker);
      }
    });
  };
  std::vector<std::future<void>> others;
  guarded([&] {
    for (std::size_t worker = 1; worker < std::min(threads, count); ++worker) {
      others.push_back(std::async(std::launch::async, work, worker));
    }
  });
  work(0);
  for (auto& other : others) {
    // Only the caller's thread hears an interrupt, so it listens while it waits.
    while (other.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
      if (!failed) guarded(check_interrupt);
    }
  }
  others.clear();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace waycast
