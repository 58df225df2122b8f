// Lets the Python heap grow as it does on an ESP32: by areas that it takes from the system's heap.
//
// SYSTEM_HEAP_BYTES is the size of the system's largest region. Unset, the heap keeps its first size.
// SYSTEM_HEAP_LEFT and SYSTEM_HEAP_LARGEST tell the esp32 stand-in what the areas have left of that region.
// HEAP_MOST_LIVE is the most that has survived a collection. The program may set it back to 0.

#include <stdio.h>
#include <stdlib.h>

static long read_number(const char *name) {
    const char *text = getenv(name);
    return text ? atol(text) : 0;
}

static void write_number(const char *name, long number) {
    char text[24];
    snprintf(text, sizeof text, "%ld", number);
    setenv(name, text, 1);
}

// ESP-IDF's allocator works in size classes, sixteen to each power of two.
static long class_step(long size) {
    return size < 32 ? 1 : 1L << (27 - __builtin_clz(size));
}

size_t gc_get_max_new_split(void) {
    long left = read_number("SYSTEM_HEAP_BYTES");
    for (mp_state_mem_area_t *area = MP_STATE_MEM(area).next; area; area = area->next) {
        long size = area->gc_pool_end - (byte *)area;
        left -= size + (-size & (class_step(size) - 1));
    }
    left = MAX(left, 0);
    write_number("SYSTEM_HEAP_LEFT", left);
    long largest = left - left % class_step(left);
    write_number("SYSTEM_HEAP_LARGEST", largest);
    return largest;
}

void __real_gc_collect_end(void);

void __wrap_gc_collect_end(void) {
    __real_gc_collect_end();
    if (getenv("HEAP_MOST_LIVE")) {
        gc_info_t info;
        gc_info(&info);
        write_number("HEAP_MOST_LIVE", MAX(read_number("HEAP_MOST_LIVE"), (long)info.used));
    }
}
