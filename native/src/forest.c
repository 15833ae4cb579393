#include "edgeemg/forest.h"

#include "edgeemg/share.h"
#include "intrinsics.h"

EMG_INLINE const int16_t *find_leaf(const int16_t *node, const int16_t *inputs) {
    int32_t head = *node;
    while (head >= 0) {
        node += inputs[head] <= node[1] ? 3 : (uint16_t)node[2];
        head = *node;
    }
    head = *++node;
    while (head >= 0) {
        node += inputs[head >> 8] <= node[1] ? 2 : (uint8_t)head;
        head = *node;
    }
    return node;
}

emg_verdict_t emg_forest_classify(const void *table, const emg_classifier_io_t *io) {
    const emg_forest_t *forest = table;
    const int16_t *const words = forest->words, *const inputs = io->inputs;
    const uint32_t *root = forest->roots, *const end = root + forest->tree_count;
    const uint32_t classes = io->class_count;
    int32_t *const votes = io->scores;
    for (uint32_t label = 0; label < classes; label++) {
        votes[label] = 0;
    }
    do {
        const int16_t *leaf = find_leaf(words + *root, inputs);
        int32_t rest = EMG_TREE_VOTE;
        for (int32_t others = ~(*leaf >> 8); others != 0; others--) {
            const uint16_t other = (uint16_t)leaf[others];
            votes[other & 0xFF] += other >> 8;
            rest -= other >> 8;
        }
        votes[(uint8_t)*leaf] += rest;
    } while (++root != end);
    return emg_share(votes, classes);
}
