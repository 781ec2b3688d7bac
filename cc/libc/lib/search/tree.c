/* Search trees, kept balanced as AVL trees. A node keeps its key and its address for life. */
#define _GNU_SOURCE
#include <search.h>
#include <stdlib.h>

typedef int comparison(const void *, const void *);

struct node {
    const void *key; /* first, since programs take a node for a pointer to its key */
    struct node *children[2];
    int height;
};

static int height_of(const struct node *node) { return node ? node->height : 0; }

static void measure(struct node *node) {
    int left = height_of(node->children[0]), right = height_of(node->children[1]);
    node->height = 1 + (left > right ? left : right);
}

/* Lifts the child on `side` into its parent's place. */
static void rotate(struct node **link, int side) {
    struct node *parent = *link, *child = parent->children[side];
    parent->children[side] = child->children[!side];
    child->children[!side] = parent;
    measure(parent);
    measure(child);
    *link = child;
}

static void rebalance(struct node **link) {
    struct node *node = *link;
    int excess = height_of(node->children[1]) - height_of(node->children[0]), side = excess > 0;
    measure(node);
    if (abs(excess) < 2) return;
    struct node *child = node->children[side];
    if (height_of(child->children[!side]) > height_of(child->children[side]))
        rotate(&node->children[side], !side);
    rotate(link, side);
}

void *tsearch(const void *key, void **root, comparison *compare) {
    if (!root) return 0;
    struct node *node = *root;
    if (!node) {
        if ((node = malloc(sizeof *node))) *node = (struct node){key, {0, 0}, 1};
        return *root = node;
    }
    int order = compare(key, node->key);
    if (!order) return node;
    void *found = tsearch(key, (void **)&node->children[order > 0], compare);
    rebalance((struct node **)root);
    return found;
}

void *tfind(const void *key, void *const *root, comparison *compare) {
    struct node *node = root ? *root : 0;
    for (int order; node && (order = compare(key, node->key));) node = node->children[order > 0];
    return node;
}

static struct node *detach_first(struct node **link) {
    struct node *node = *link;
    if (!node->children[0]) {
        *link = node->children[1];
        return node;
    }
    struct node *first = detach_first(&node->children[0]);
    rebalance(link);
    return first;
}

/* Returns `parent` if the node at `link` is removed, the parent of a deeper one, or else null. */
static void *remove_below(const void *key, struct node **link, void *parent, comparison *compare) {
    struct node *node = *link;
    if (!node) return 0;
    int order = compare(key, node->key);
    if (order) {
        parent = remove_below(key, &node->children[order > 0], node, compare);
    } else if (node->children[1]) {
        struct node *successor = detach_first(&node->children[1]);
        successor->children[0] = node->children[0];
        successor->children[1] = node->children[1];
        *link = successor;
    } else {
        *link = node->children[0];
    }
    if (!order) free(node);
    if (*link) rebalance(link);
    return parent;
}

void *tdelete(const void *key, void **root, comparison *compare) {
    return root ? remove_below(key, (struct node **)root, root, compare) : 0;
}

static void walk(const struct node *node, void (*visit)(const void *, VISIT, int), int depth) {
    if (!node) return;
    if (node->height == 1) {
        visit(node, leaf, depth);
        return;
    }
    visit(node, preorder, depth);
    walk(node->children[0], visit, depth + 1);
    visit(node, postorder, depth);
    walk(node->children[1], visit, depth + 1);
    visit(node, endorder, depth);
}

void twalk(const void *root, void (*visit)(const void *, VISIT, int)) { walk(root, visit, 0); }

void tdestroy(void *root, void (*free_key)(void *)) {
    struct node *node = root;
    if (!node) return;
    tdestroy(node->children[0], free_key);
    tdestroy(node->children[1], free_key);
    free_key((void *)node->key);
    free(node);
}
