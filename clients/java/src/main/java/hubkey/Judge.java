package hubkey;

import static hubkey.v1.Reason.REASON_DELEGATION_EXPIRED;
import static hubkey.v1.Reason.REASON_DELEGATION_NOT_YET_VALID;
import static hubkey.v1.Reason.REASON_MESSAGE_EXPIRED;
import static hubkey.v1.Reason.REASON_MESSAGE_NOT_YET_VALID;
import static hubkey.v1.Reason.REASON_MISSING_PRIVILEGE;
import static hubkey.v1.Reason.REASON_OWNERSHIP_UNPROVEN;
import static hubkey.v1.Reason.REASON_STALE;
import static hubkey.v1.Reason.REASON_UNTRUSTED;

import hubkey.v1.Delegation;
import hubkey.v1.HubMessage;
import hubkey.v1.Reason;
import java.util.Optional;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.function.Predicate;

/**
 * The checks that depend on time and stored state, from KEY_REVOKED to UNTRUSTED.
 *
 * @param trusted says whether a hub is trusted when the call names neither it nor its owner
 */
record Judge(Knowledge knowledge, Predicate<String> trusted) {
  /** Seconds by which honest clocks may differ. */
  static final long CLOCK_SKEW = 60;

  private static final String SIGN_HUB_MESSAGES = "sign-hub-messages";

  /** Takes why news about the hub may not have arrived, if that is so. */
  VerifiedMessage judge(
      Question question, Authenticator.Authentic authentic, Optional<String> staleness)
      throws RefusedException {
    Delegation delegation = authentic.delegate().delegation();
    String hub = delegation.getHubDid();
    SortedSet<String> owners;
    synchronized (knowledge) {
      knowledge.standing(hub).checkUnrevoked(delegation, question.now());
      checkDelegation(delegation, question);
      checkPeriod(authentic.message(), question.now());
      Optional<String> stale = staleness.or(() -> knowledge.gap(hub));
      if (stale.isPresent()) {
        throw new RefusedException(REASON_STALE, stale.get());
      }
      owners = owners(hub, question);
    }
    checkTrust(hub, owners, question);
    return new VerifiedMessage(
        hub,
        delegation.getDelegatedTo(),
        delegation.getPrivilegesList(),
        delegation.getExpiresAt(),
        authentic.id(),
        owners);
  }

  private static void checkDelegation(Delegation delegation, Question question)
      throws RefusedException {
    long now = question.now();
    if (delegation.getIssuedAt() - CLOCK_SKEW > now) {
      throw untimely(
          REASON_DELEGATION_NOT_YET_VALID, "delegation starts at", delegation.getIssuedAt(), now);
    }
    if (now >= delegation.getExpiresAt()) {
      throw untimely(
          REASON_DELEGATION_EXPIRED, "delegation expired at", delegation.getExpiresAt(), now);
    }
    checkPrivilege(delegation, SIGN_HUB_MESSAGES);
    for (String privilege : question.request().getRequiredPrivilegesList()) {
      checkPrivilege(delegation, privilege);
    }
  }

  private static void checkPrivilege(Delegation delegation, String privilege)
      throws RefusedException {
    if (!delegation.getPrivilegesList().contains(privilege)) {
      throw new RefusedException(
          REASON_MISSING_PRIVILEGE, "the delegation does not grant " + Text.quoted(privilege));
    }
  }

  private static void checkPeriod(HubMessage message, long now) throws RefusedException {
    if (message.getIssuedAt() - CLOCK_SKEW > now) {
      throw untimely(REASON_MESSAGE_NOT_YET_VALID, "message is dated", message.getIssuedAt(), now);
    }
    checkUnexpired(message, now);
  }

  static void checkUnexpired(HubMessage message, long now) throws RefusedException {
    if (now >= message.getExpiresAt() + CLOCK_SKEW) {
      throw untimely(REASON_MESSAGE_EXPIRED, "message expired at", message.getExpiresAt(), now);
    }
  }

  private static RefusedException untimely(Reason reason, String what, long time, long now) {
    return new RefusedException(reason, "the " + what + " " + time + "; the time is " + now);
  }

  /** Leaves out a Passport whose withdrawal could be missing; to depend on one is STALE. */
  private SortedSet<String> owners(String hub, Question question) throws RefusedException {
    var owners = new TreeSet<String>();
    for (Fact.Ownership claim : knowledge.standing(hub).ownerships(question.now())) {
      String passport = claim.passport();
      if (knowledge.standing(passport).hasWithdrawn(claim.id())) {
        continue;
      }
      Optional<String> doubt = knowledge.gap(passport);
      if (doubt.isEmpty()) {
        owners.add(passport);
      } else if (passport.equals(question.request().getOwnerPassport())) {
        throw new RefusedException(REASON_STALE, doubt.get());
      }
    }
    return owners;
  }

  private void checkTrust(String hub, SortedSet<String> owners, Question question)
      throws RefusedException {
    String wantedOwner = question.request().getOwnerPassport();
    if (!wantedOwner.isEmpty() && !owners.contains(wantedOwner)) {
      throw new RefusedException(
          REASON_OWNERSHIP_UNPROVEN,
          "no confirmed, standing claim makes " + wantedOwner + " an owner of " + hub);
    }
    if (wantedOwner.isEmpty()
        && question.request().getExpectedHub().isEmpty()
        && !trusted.test(hub)) {
      throw new RefusedException(
          REASON_UNTRUSTED, "the message is valid, but nothing here trusts " + hub);
    }
  }
}
