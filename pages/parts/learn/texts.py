"""The question, the setting and the mathematics of each lesson."""

from dataclasses import dataclass

from cbd_core.teaching import puzzles
from cbd_core.teaching.lessons import CLINICS, DOTS, SCHOOLS


@dataclass(frozen=True)
class Lesson:
    name: str
    question: str
    setting: str
    prompt: str  # something to try
    mathematics: tuple[tuple[str, str], ...]  # a sentence, then its formula


LESSONS = {
    "1": Lesson(
        "Noise",
        "How many schools are really outstanding?",
        f"Each of {SCHOOLS:,} simulated schools has a true effect on its pupils. One year's test "
        "measures it, with noise.",
        "Choose two groups. How much noise does it take to hide them?",
        (
            (
                "A raw score is the true effect plus independent noise.",
                r"Z=\Theta+\varepsilon,\qquad\Theta\sim G,\qquad\varepsilon\sim N(0,\sigma^2)",
            ),
            (
                "Variances add, so raw scores are too spread out however many schools there are.",
                r"\operatorname{Var}(Z)=\operatorname{Var}(\Theta)+\sigma^2",
            ),
        ),
    ),
    "2": Lesson(
        "Shrinkage",
        "Do better estimates make a better histogram?",
        "Bayes replaces each score with the average true effect of schools that score the same. "
        "No rule has a smaller mean squared error.",
        "Raise the noise until Bayes finds no outstanding school at all.",
        (
            (
                "The Bayes estimate is the posterior mean. For a standard normal prior it is a "
                "fixed fraction of the score.",
                r"\delta_B(z)=E[\Theta\mid Z=z],\qquad\delta_B(z)=\frac{z}{1+\sigma^2}",
            ),
            (
                "Its variance falls short by exactly its own mean squared error, the Bayes risk.",
                r"\operatorname{Var}(\delta_B)=\operatorname{Var}(\Theta)-R_B,"
                r"\qquad R_B=E[(\delta_B-\Theta)^2]",
            ),
        ),
    ),
    "3": Lesson(
        "Unshrinking",
        "What does it cost to put the spread back?",
        "Stretch the Bayes estimates away from their mean until they vary as much as the true "
        "effects. That is the variance constraint.",
        "How near 2 can you push the factor? Then choose two groups: is the shape right too?",
        (
            (
                "Of all rules with the right mean and variance, this stretch has the least risk.",
                r"\delta_V=\mu+\frac{\delta_B-\mu}{\rho},\qquad"
                r"\rho=\frac{\operatorname{sd}(\delta_B)}{\operatorname{sd}(\Theta)}",
            ),
            (
                "The ratio lies between 0 and 1, which bounds the price.",
                r"R_V=R_B+E[(\delta_V-\delta_B)^2]=\frac{2}{1+\rho}\,R_B\le 2R_B",
            ),
        ),
    ),
    "4": Lesson(
        "Transport",
        "Can we get the whole shape right?",
        f"Each dot is one of {DOTS} simulated schools. Shrink them, then move them onto the true "
        "distribution by the shortest moves. That is optimal transport.",
        "Press Shrink, then Transport. Then choose the ring, where no stretch could open the hole.",
        (
            (
                "Any rule's risk is the Bayes risk plus its squared distance from Bayes. So the "
                "best rule with the true distribution is the shortest way there. The gap between "
                "two distributions is that squared 2-Wasserstein distance.",
                r"R_D=R_B+\min_{T(\delta_B)\sim G}E\|T(\delta_B)-\delta_B\|^2"
                r"=R_B+W_2^2(\operatorname{law}(\delta_B),G)",
            ),
            (
                "On a line, the school of rank i gets the mean of the matching slice.",
                r"\delta_{D,(i)}=n\int_{(i-1)/n}^{i/n}G^{-1}(u)\,du",
            ),
        ),
    ),
    "5": Lesson(
        "In between",
        "How much of the shape do we need to ask for?",
        f"Most of {CLINICS:,} simulated clinics have short waits, and some have long ones. The "
        "general constraint matches only the features that you name.",
        "Add moments one at a time. Go back to two, and forbid negative waits.",
        (
            (
                "Move the Bayes estimates as little as possible, subject to K moments and a bound.",
                r"\min_\delta E[(\delta-\delta_B)^2]\quad\text{subject to}\quad "
                r"E[\delta^k]=E[\Theta^k]\ \ (k=1,\dots,K),\quad\delta\ge0",
            ),
            (
                "Two moments without the bound are the variance constraint. Each further demand "
                "can only raise the risk, up to that of matching everything. The gap, a squared "
                "2-Wasserstein distance, need not fall at every step.",
                r"R_B=R_1\le R_2\le R_3\le\dots\le R_D",
            ),
        ),
    ),
    "6": Lesson(
        "Unequal noise",
        "Is the spread right for small schools too?",
        f"About half of {SCHOOLS:,} simulated schools are small, so their scores are noisier and "
        "Bayes shrinks them more. Their true effects are no different.",
        "Widen the gap in size. Which rule would you use to award prizes?",
        (
            (
                "The marginal constraint fixes the variance over all schools together.",
                r"\operatorname{Var}(\delta)=\operatorname{Var}(\Theta)",
            ),
            (
                "The conditional one fixes it at each noise level, with a stretch for each.",
                r"\delta_C=\mu+\frac{\operatorname{sd}(\Theta)}"
                r"{\operatorname{sd}(\delta_B\mid\sigma)}\,(\delta_B-\mu)",
            ),
        ),
    ),
    "7": Lesson(
        "Winners",
        "Why do the winners disappoint next time?",
        "These are real seasons: the best home-run hitters of 2023, among 420 major-league players "
        "who also played in 2024. Data: Lahman Baseball Database, provided by SABR (CC BY-SA 3.0).",
        "Pick only five winners, then forty. When is the fall greater?",
        (
            (
                "Among the highest raw values, the noise is positive on average.",
                r"E[Z-\Theta\mid Z>c]>0",
            ),
            (
                "A posterior mean already allows for the data, so choosing by them does no harm.",
                r"E[\Theta-\delta_B(Z)\mid Z>c]=0",
            ),
        ),
    ),
    "8": Lesson(
        "Look-alikes",
        "Can different truths give the same data?",
        f"The true effects of {puzzles.SCHOOLS} simulated schools form one bell or two groups, "
        "with the same mean and spread. You see only their noisy scores.",
        "Lower the noise until you are right every time.",
        (
            (
                "Noise blurs the true distribution.",
                r"f(z)=\int\varphi_\sigma(z-\theta)\,dG(\theta)",
            ),
            (
                "It damps detail of frequency t faster than exponentially, so fine shape is lost "
                "long before the mean and the spread are.",
                r"\hat f(t)=\hat G(t)\,e^{-\sigma^2t^2/2}",
            ),
        ),
    ),
}
