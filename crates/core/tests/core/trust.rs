//! The verdicts that rest on a verifier's own decisions, and on what it knows that it lacks.

use hubkey_core::Reason::*;
use hubkey_core::*;
use hubkey_proto::v1::VerifyRequest;

use crate::fixture::*;
use crate::world::{World, request};

/// A hub with a confirmed owner, and three ways to ask about its message.
struct Scene {
    world: World,
    hub: Hub,
    passport: SecretKey,
    claim: Record,
}

impl Scene {
    fn new() -> Self {
        let (mut world, hub, passport) = (World::default(), Hub::new(1), key(2));
        let claim = hub.confirmed(&passport);
        world.add(&claim);
        Self { world, hub, passport, claim }
    }

    /// The reasons when the request names nobody, the hub, and the owner.
    fn reasons(&self) -> [Reason; 3] {
        let plain = request(self.hub.proof(0));
        let by_hub = VerifyRequest { expected_hub: self.hub.did().to_string(), ..plain.clone() };
        let owner_passport = self.passport.did().to_string();
        let by_owner = VerifyRequest { owner_passport, ..plain.clone() };
        [plain, by_hub, by_owner].map(|request| self.world.reason(&request))
    }

    fn decide_hub(&mut self, trust: Trust) -> &mut HubDecision {
        self.world.hubs.entry(self.hub.did()).insert_entry(HubDecision::new(trust)).into_mut()
    }

    fn decide_owner(&mut self, trust: Trust) {
        self.world.passports.insert(self.passport.did(), trust);
    }

    fn lose_withdrawal_by(&mut self, signer: Did) {
        self.world.gaps.push((signer, *self.claim.id().as_bytes()));
    }

    fn owners(&self) -> Vec<Did> {
        self.world.verdict(request(self.hub.proof(0))).unwrap().owners
    }
}

#[test]
fn a_valid_message_needs_some_ground_for_trust() {
    assert_eq!(Scene::new().reasons(), [Untrusted, Accepted, Accepted]);
    let grounds: [fn(&mut Scene); 3] = [
        |scene| _ = scene.decide_hub(Trust::Trusted),
        |scene| scene.decide_owner(Trust::Trusted),
        |scene| scene.world.unknown_hubs = UnknownHubs::Accept,
    ];
    for ground in grounds {
        let mut scene = Scene::new();
        ground(&mut scene);
        assert_eq!(scene.reasons(), [Accepted; 3]);
        assert_eq!(scene.owners(), [scene.passport.did()]);
    }
}

#[test]
fn a_blocked_hub_fails_whatever_trusts_it() {
    let mut scene = Scene::new();
    scene.world.unknown_hubs = UnknownHubs::Accept;
    scene.decide_owner(Trust::Trusted);
    scene.decide_hub(Trust::Blocked);
    assert_eq!(scene.reasons(), [Blocked; 3]);
}

#[test]
fn a_blocked_passport_blocks_its_hub_while_the_claim_stands() {
    let mut scene = Scene::new();
    scene.decide_hub(Trust::Trusted);
    scene.decide_owner(Trust::Blocked);
    assert_eq!(scene.reasons(), [Blocked; 3]);
    scene.world.add(&withdrawal(&scene.hub.owner, &scene.claim));
    assert_eq!(scene.reasons(), [Accepted, Accepted, OwnershipUnproven]);
}

#[test]
fn an_asserted_claim_neither_helps_nor_harms() {
    for trust in [Trust::Trusted, Trust::Blocked] {
        let (mut scene, stranger) = (Scene::new(), key(3));
        scene.world.add(&scene.hub.asserted(&stranger));
        scene.world.passports.insert(stranger.did(), trust);
        assert_eq!(scene.reasons(), [Untrusted, Accepted, Accepted]);
    }
}

#[test]
fn a_trusted_passport_stops_helping_once_it_withdraws() {
    let mut scene = Scene::new();
    scene.decide_owner(Trust::Trusted);
    scene.world.add(&withdrawal(&scene.passport, &scene.claim));
    assert_eq!(scene.reasons(), [Untrusted, Accepted, OwnershipUnproven]);
}

#[test]
fn ask_after_recovery_overrides_all_trust_until_confirmed() {
    let mut scene = Scene::new();
    scene.world.unknown_hubs = UnknownHubs::Accept;
    scene.decide_owner(Trust::Trusted);
    scene.world.add(&scene.hub.notice(10));
    scene.decide_hub(Trust::Trusted).ask_after_serial = Some(10);
    assert_eq!(scene.reasons(), [Accepted; 3]);
    scene.world.add(&scene.hub.notice(11));
    assert_eq!(scene.reasons(), [Untrusted; 3]);
    scene.decide_hub(Trust::Trusted).ask_after_serial = Some(11);
    assert_eq!(scene.reasons(), [Accepted; 3]);
}

#[test]
fn stale_comes_after_a_revocation_and_before_a_block() {
    let mut scene = Scene::new();
    scene.decide_hub(Trust::Blocked);
    scene.world.stale = true;
    assert_eq!(scene.reasons(), [Stale; 3]);
    scene.world.add(&scene.hub.notice(SERIAL));
    assert_eq!(scene.reasons(), [KeyRevoked; 3]);
}

#[test]
fn a_lost_revocation_makes_only_its_key_stale() {
    let mut scene = Scene::new();
    scene.world.gaps.push((scene.hub.did(), *key(3).did().as_bytes()));
    assert_eq!(scene.reasons(), [Untrusted, Accepted, Accepted]);
    scene.world.gaps.push((scene.hub.did(), *scene.hub.key.did().as_bytes()));
    assert_eq!(scene.reasons(), [Stale; 3]);
}

#[test]
fn an_owner_whose_withdrawal_may_be_lost_cannot_help_but_can_block() {
    for by_hub in [true, false] {
        let mut scene = Scene::new();
        scene.lose_withdrawal_by(if by_hub { scene.hub.did() } else { scene.passport.did() });
        assert_eq!(scene.reasons(), [Untrusted, Accepted, Stale]);
        scene.decide_owner(Trust::Trusted);
        assert_eq!(scene.reasons(), [Stale, Accepted, Stale]);
        scene.decide_hub(Trust::Trusted);
        assert_eq!(scene.owners(), []);
        scene.decide_owner(Trust::Blocked);
        assert_eq!(scene.reasons(), [Blocked, Blocked, Stale]);
    }
}
