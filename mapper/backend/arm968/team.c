/* The cores of a team hold one population, and pass its vectors through SDRAM.
 *
 * Each receives some of the packets, filters some of the inputs and sends some of the rows. They
 * meet before each reading, so nothing is overwritten before all have read it. */
#include "runtime.h"

#define EACH_PEER(peer)                                                                            \
    for (const Peer *peer = core.team.peers, *end = peer + core.team.n_peers; peer != end; peer++)

INLINE int is_behind(const Peer *peer, uint32_t meetings) {
    return (int32_t)(REGISTER(peer->meetings) - meetings) < 0;
}

APART static void idle_for_peer(const Peer *peer, uint32_t meetings) {
    while (is_behind(peer, meetings)) {}
}

APART static void meet(void) {
    uint32_t meetings = REGISTER(core.team.meetings) = ++core.team.n_meetings;
    EACH_PEER(peer) if (is_behind(peer, meetings)) idle_for_peer(peer, meetings);
}

APART void share_sums(void) {
    Team *team = &core.team;
    copy_by_dma(team->shared_partials, team->partials, team->n_partials * sizeof(Partial),
                DMA_TO_SDRAM);
    for (Partial *partial = team->partials, *end = partial + team->n_partials; partial != end;)
        partial++->sum = 0;
    meet();
    EACH_PEER(peer) {
        for (uint32_t done = 0; done < peer->n_partials; done += CHUNK) {
            uint32_t count = least(peer->n_partials - done, CHUNK);
            copy_by_dma(peer->partials + done * sizeof(Partial), scratch.partials,
                        count * sizeof(Partial), 0);
            for (const Partial *partial = scratch.partials; count--; partial++)
                partial->channel->sum += partial->sum;
        }
    }
}

APART void share_inputs(Piece *piece) {
    const Team *team = &core.team;
    copy_by_dma(team->shared_inputs + 4 * team->first_input, piece->inputs + team->first_input,
                4 * team->n_inputs, DMA_TO_SDRAM);
    meet();
    copy_by_dma(team->shared_inputs, piece->inputs, 4 * piece->n_inputs, 0);
}

APART void share_rows(Piece *piece) {
    const Team *team = &core.team;
    copy_by_dma(team->shared_rows, piece->rows, 4 * piece->n_rows, DMA_TO_SDRAM);
    meet();
    EACH_PEER(peer) {
        for (uint32_t done = 0; done < team->n_rows; done += CHUNK) {
            uint32_t count = least(team->n_rows - done, CHUNK);
            int32_t *rows = piece->rows + team->first_row + done;
            copy_by_dma(peer->rows + 4 * done, scratch.staging, 4 * count, 0);
            for (uint32_t i = 0; i < count; i++) rows[i] += scratch.staging[i];
        }
    }
}
