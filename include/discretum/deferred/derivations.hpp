// The derivations of a deferred model, and what has been made from them, for the last few sets of captured numbers.
#pragma once

#include <pthread.h>
#include <discretum/core/memory.hpp>
#include <discretum/deferred/deferred_model.hpp>
#include <exception>
#include <memory>

namespace discretum::detail {

// Derivation keeps whole graphs in local variables, which suits a compiler. A thread of its own gives it the stack for
// that, whatever the caller's.
class LargeStack {
 public:
  template <class Work>
  static void run(const Work& work) {
    run_erased([](const void* of) { (*static_cast<const Work*>(of))(); }, &work);
  }

 private:
  static constexpr std::size_t bytes = std::size_t{256} << 20;

  struct Job {
    void (*call)(const void*);
    const void* work;
    std::exception_ptr failure;
  };

  DISCRETUM_COLD static void run_erased(void (*call)(const void*), const void* work) {
    Job job{call, work, nullptr};
    const auto start = [](void* argument) -> void* {
      Job& own = *static_cast<Job*>(argument);
      try {
        own.call(own.work);
      } catch (const ListIsFull&) {
        own.failure = std::make_exception_ptr(InputError(join({"discretum: ", Diagnosis{Fault::too_large}.message()})));
      } catch (...) {
        own.failure = std::current_exception();
      }
      return nullptr;
    };
    pthread_attr_t settings;
    pthread_t thread{};
    pthread_attr_init(&settings);
    const bool started =
        pthread_attr_setstacksize(&settings, bytes) == 0 && pthread_create(&thread, &settings, start, &job) == 0;
    pthread_attr_destroy(&settings);
    if (!started)
      throw OutOfMemory({"the thread that derives a large model"}, "allow one more, with a stack of 256 MB");
    pthread_join(thread, nullptr);
    if (job.failure) std::rethrow_exception(job.failure);
  }
};

template <Deferred M, Real R>
class Derivations {
 public:
  // Product(derivation), for the captured numbers that these constants begin with.
  template <class Product, Real T>
  static std::shared_ptr<const Product> of(const T* constants) {
    const Turn turn;
    Entry& entry = entry_for(constants);
    for (const auto& [known, product] : entry.products) {
      if (known == &key<Product>) return std::static_pointer_cast<const Product>(product);
    }
    std::shared_ptr<const Product> made;
    LargeStack::run([&] { made = std::make_shared<const Product>(*entry.model); });
    entry.products.emplace_back(&key<Product>, made);
    return made;
  }

 private:
  static constexpr std::size_t most_entries = 4;

  template <class Product>
  static inline char key = 0;

  struct Entry {
    std::vector<R> numbers;
    std::unique_ptr<const Derivation> model;
    std::vector<std::pair<const void*, std::shared_ptr<const void>>> products;
  };

  class Turn {
   public:
    Turn() { pthread_mutex_lock(&mutex); }
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn() { pthread_mutex_unlock(&mutex); }

   private:
    static inline pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  };

  static std::vector<Entry>& entries() {
    static std::vector<Entry> all;
    return all;
  }

  template <Real T>
  static Entry& entry_for(const T* constants) {
    std::vector<Entry>& all = entries();
    for (Entry& entry : all) {
      if (std::equal(entry.numbers.begin(), entry.numbers.end(), constants,
                     [](const R& a, const T& b) { return a == plain(b); }))
        return entry;
    }
    Entry entry;
    for (int i = 0; i < M::structure.numbers; ++i) entry.numbers.push_back(plain(constants[i]));
    LargeStack::run([&] { entry.model = std::make_unique<const Derivation>(M::derive(entry.numbers)); });
    if (all.size() == most_entries) all.erase(all.begin());
    return all.emplace_back(std::move(entry));
  }
};

}  // namespace discretum::detail
