/* An unset _Bool is true whichever pattern `doc-audit` fills it with, yet it has no value. */
#include <assert.h>

struct stream {
    int count;
    _Bool is_full;
};

static __attribute__((noinline)) void reset(struct stream *stream) {
    stream->count = 0;
    stream->is_full = 0;
}

int main(void) {
    struct stream stream;
    reset(&stream);
    assert(!stream.is_full);
}
