//! Which heartbeats count, and how staleness travels.

use std::time::Duration;

use hubkey_core::{Did, Link, MaxStaleness};
use hubkey_proto::v1::{Heartbeat, Staleness};

const LIMIT: MaxStaleness = MaxStaleness(Duration::from_secs(5));

fn hub(number: u8) -> Did {
    Did::from_bytes([number; 32])
}

fn stale(about: Option<Did>, hops: u32) -> Staleness {
    Staleness { hub_did: about.map(|hub| hub.to_string()).unwrap_or_default(), hops }
}

fn beat(stale: Vec<Staleness>) -> Heartbeat {
    Heartbeat { stale, ..Heartbeat::default() }
}

fn beat_of(hub: Did) -> Heartbeat {
    Heartbeat { hub_did: hub.to_string(), ..Heartbeat::default() }
}

#[test]
fn the_limit_is_reached_at_its_last_millisecond_in_either_direction() {
    assert!(LIMIT.exceeded(None, 0));
    let at = [5_000, 5_001, 14_999, 15_000].map(|now| LIMIT.exceeded(Some(10_000), now));
    assert_eq!(at, [true, false, false, true]);
}

#[test]
fn a_hubs_own_server_never_counts_for_it_even_after_denying_it() {
    let mut link = Link::default();
    link.hear(&beat_of(hub(1)), 1);
    link.hear(&beat(Vec::new()), 2);
    assert_eq!(link.fresh_at(Some(&hub(1))), None);
    assert_eq!(link.fresh_at(Some(&hub(2))), Some(2));
    assert_eq!(LIMIT.report(&[&link], 2), [stale(Some(hub(1)), 1)]);

    let mut uninvolved = Link::default();
    uninvolved.hear(&beat_of(hub(2)), 2);
    assert_eq!(LIMIT.report(&[&link, &uninvolved], 2), []);
}

#[test]
fn a_stale_peers_heartbeat_does_not_count_for_what_it_names() {
    let mut link = Link::default();
    let times = |link: &Link| [1, 2].map(|number| link.fresh_at(Some(&hub(number))).unwrap());
    link.hear(&beat(Vec::new()), 1);
    for now in [2, 3] {
        link.hear(&beat(vec![stale(Some(hub(1)), 1)]), now);
        assert_eq!(times(&link), [1, now]);
    }
    link.hear(&beat(vec![stale(None, 16)]), 4);
    link.hear(&beat(vec![Staleness { hub_did: "rubbish".to_owned(), hops: 1 }]), 5);
    assert_eq!((times(&link), link.heard_at()), ([1, 3], Some(5)));
    link.hear(&beat(vec![stale(None, 17)]), 6);
    assert_eq!(times(&link), [6, 6]);
}

#[test]
fn a_peer_that_names_too_many_hubs_counts_for_nothing() {
    let mut link = Link::default();
    (0..=255).for_each(|number| link.hear(&beat_of(hub(number)), 1));
    link.hear(&beat(Vec::new()), 2);
    assert_eq!(link.fresh_at(None), None);
}

/// Servers that each send a heartbeat a second to those that list them as a peer.
struct Network {
    /// Each server's peers. A server without any is never stale.
    links: Vec<Vec<(usize, Link)>>,
    down: Option<usize>,
    now_ms: i64,
}

impl Network {
    fn new(peers: &[&[usize]]) -> Self {
        let links =
            peers.iter().map(|own| own.iter().map(|peer| (*peer, Link::default())).collect());
        Self { links: links.collect(), down: None, now_ms: 0 }
    }

    fn reports(&self) -> Vec<Vec<Staleness>> {
        let report = |own: &Vec<(usize, Link)>| match own.len() {
            0 => Vec::new(),
            _ => LIMIT.report(&Vec::from_iter(own.iter().map(|(_, link)| link)), self.now_ms),
        };
        self.links.iter().map(report).collect()
    }

    fn run(&mut self, seconds: u32) -> Vec<Vec<Staleness>> {
        for _ in 0..seconds {
            self.now_ms += 1000;
            let reports = self.reports();
            for (peer, link) in self.links.iter_mut().flatten() {
                if self.down != Some(*peer) {
                    link.hear(&beat(reports[*peer].clone()), self.now_ms);
                }
            }
        }
        self.reports()
    }
}

#[test]
fn staleness_passes_down_a_line_stays_and_heals() {
    let mut line = Network::new(&[&[], &[0], &[1], &[2]]);
    assert_eq!(line.run(3).concat(), []);
    line.down = Some(0);
    assert_eq!(line.run(4).concat(), []);
    let cut_off = [1, 2, 3].map(|hops| stale(None, hops));
    assert_eq!(line.run(11).concat(), cut_off);
    assert_eq!(line.run(100).concat(), cut_off);
    line.down = None;
    assert_eq!(line.run(3).concat(), []);
}

#[test]
fn staleness_about_one_hub_passes_on() {
    let mut line = Network::new(&[&[], &[0], &[1]]);
    line.links[1][0].1.add_served(hub(1));
    assert_eq!(line.run(100).concat(), [stale(Some(hub(1)), 1), stale(Some(hub(1)), 2)]);
}

#[test]
fn a_cycle_of_peers_does_not_stay_stale() {
    let shapes: [&[&[usize]]; 4] = [
        &[&[1], &[0]],
        &[&[1], &[2], &[0]],
        &[&[1, 2], &[0, 2], &[0, 1]],
        &[&[1], &[0, 2], &[1, 3], &[2]],
    ];
    for shape in shapes {
        let mut cycle = Network::new(shape);
        assert_eq!(cycle.run(1).concat().len(), shape.len());
        cycle.run(20);
        for _ in 0..50 {
            assert_eq!(cycle.run(1).concat(), [], "{shape:?}");
        }
    }
}

#[test]
fn a_thiefs_server_cannot_run_up_hops_to_make_followers_fresh_about_its_hub() {
    for hops in 1..20 {
        let mut link = Link::default();
        link.hear(&Heartbeat { stale: vec![stale(None, hops)], ..beat_of(hub(1)) }, 1);
        for _ in 0..5 {
            let mut next = Link::default();
            next.hear(&beat(LIMIT.report(&[&link], 1)), 1);
            assert_eq!(next.fresh_at(Some(&hub(1))), None, "{hops} hops");
            link = next;
        }
    }
}
