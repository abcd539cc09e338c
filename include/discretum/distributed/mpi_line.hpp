// Where the messages of one result or one split lattice go, apart from the program's and from each other's.
//
// MPI has room for some 65,000 communicators, and a program may keep more results than that. So they share one copy of
// the program's communicator, which an attribute of it holds, and each has a tag of its own. All ranks open their
// lines in the same order, so they agree on the tags.
#pragma once

#include <discretum/distributed/mpi_place.hpp>
#include <memory>

namespace discretum::detail {

class MpiLine {
 public:
  // Every rank makes the call.
  explicit MpiLine(MPI_Comm communicator) {
    static const int key = make_key();
    void* attribute = nullptr;
    int is_there = 0;
    MPI_Comm_get_attr(communicator, key, static_cast<void*>(&attribute), &is_there);
    if (is_there != 0) copy_ = *static_cast<Holder*>(attribute);
    // A tag is never used twice, since a message with it may still be on its way.
    if (!copy_ || copy_->next_tag > last_tag) {
      copy_ = std::make_shared<Copy>(communicator);
      MPI_Comm_set_attr(communicator, key, std::make_unique<Holder>(copy_).release());
    }
    tag_ = copy_->next_tag++;
  }

  [[nodiscard]] MPI_Comm communicator() const { return copy_->own; }
  [[nodiscard]] int tag() const { return tag_; }

  // For a message that may never be received. The copy is then not freed, or a later one could take the message over.
  void abandon() const { copy_->has_strays = true; }

 private:
  static constexpr int last_tag = 32767;  // that the standard promises

  struct Copy {
    MPI_Comm own = MPI_COMM_NULL;
    int next_tag = 0;
    bool has_strays = false;

    explicit Copy(MPI_Comm communicator) { MPI_Comm_dup(communicator, &own); }
    Copy(const Copy&) = delete;
    Copy& operator=(const Copy&) = delete;
    ~Copy() {
      if (!has_strays && !mpi_has_ended()) MPI_Comm_free(&own);
    }
  };

  using Holder = std::shared_ptr<Copy>;

  // MPI drops the attribute when it is replaced, and when the program frees its communicator.
  static int make_key() {
    const auto drop = [](MPI_Comm /*communicator*/, int /*key*/, void* attribute, void* /*extra*/) {
      const std::unique_ptr<Holder> holder(static_cast<Holder*>(attribute));
      return MPI_SUCCESS;
    };
    int key = MPI_KEYVAL_INVALID;
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, drop, &key, nullptr);
    return key;
  }

  Holder copy_;
  int tag_ = 0;
};

}  // namespace discretum::detail
